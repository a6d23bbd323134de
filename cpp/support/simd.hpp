// Vectors of doubles as wide as the instruction set, and the same operations on one double,
// so that a kernel is written once for both.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>

#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace fastpade {

using Index = std::ptrdiff_t;

#if defined(__AVX512F__)
inline constexpr int kWidth = 8;
#elif defined(__AVX2__)
inline constexpr int kWidth = 4;
#else
inline constexpr int kWidth = 2;
#endif

using Vec = double __attribute__((vector_size(8 * kWidth)));
using Mask = decltype(Vec{} < Vec{});

// What a lane type holds, and how many.
template <class V>
struct Lanes {
    using Scalar = V;
    static constexpr int kCount = 1;
    static V fill(V x) { return x; }
};

template <>
struct Lanes<Vec> {
    using Scalar = double;
    static constexpr int kCount = kWidth;
    static Vec fill(double x) { return x - Vec{}; }
};

template <class V>
V splat(typename Lanes<V>::Scalar x) {
    return Lanes<V>::fill(x);
}

// The lane type for a scalar.
template <class T>
struct WideOf {
    using Type = Vec;
};

template <class T>
using Wide = typename WideOf<T>::Type;

inline double lane(double x, int /*index*/) { return x; }
inline double lane(Vec x, int index) { return x[index]; }
inline void set_lane(double& x, int /*index*/, double value) { x = value; }
inline void set_lane(Vec& x, int index, double value) { x[index] = value; }
inline double select(bool mask, double a, double b) { return mask ? a : b; }
inline Vec select(Mask mask, Vec a, Vec b) { return mask ? a : b; }

inline bool any(Mask mask) {
#if defined(__AVX512F__)
    const auto bits = __builtin_bit_cast(__m512i, mask);
    return _mm512_test_epi64_mask(bits, bits) != 0;
#else
    std::int64_t bits = 0;
    for (int i = 0; i < kWidth; ++i) bits |= mask[i];
    return bits != 0;
#endif
}

template <class V>
V smaller(V a, V b) {
    return select(b < a, b, a);
}

template <class V>
V larger(V a, V b) {
    return select(a < b, b, a);
}

// The scalars at these places among the 2 W that `low` and `high` hold.
template <std::size_t... Place>
Vec shuffle(Vec low, Vec high) {
#if defined(__clang__)
    return __builtin_shufflevector(low, high, Place...);
#else
    return __builtin_shuffle(low, high, Mask{Place...});
#endif
}

// W consecutive ones, from `Offset` on.
template <int Offset, std::size_t... Lane>
Vec window(Vec low, Vec high, std::index_sequence<Lane...> /*lanes*/) {
    return shuffle<Offset + Lane...>(low, high);
}

template <int Offset>
Vec window(Vec low, Vec high) {
    return window<Offset>(low, high, std::make_index_sequence<kWidth>());
}

template <class V>
typename Lanes<V>::Scalar lane_sum(V x) {
    if constexpr (Lanes<V>::kCount > 4) x = x + window<4>(x, x);
    if constexpr (Lanes<V>::kCount > 2) x = x + window<2>(x, x);
    return lane(x + window<1>(x, x), 0);
}

inline Vec load(const double* x) {
    Vec value;
    __builtin_memcpy(&value, x, sizeof value);
    return value;
}

inline void store(Vec value, double* x) { __builtin_memcpy(x, &value, sizeof value); }

// 2 W scalars that alternate between two parts, as one vector for each part; and back.
template <std::size_t... Lane>
std::pair<Vec, Vec> load_parts(const double* x, std::index_sequence<Lane...> /*lanes*/) {
    const Vec low = load(x);
    const Vec high = load(x + kWidth);
    return {shuffle<2 * Lane...>(low, high), shuffle<2 * Lane + 1 ...>(low, high)};
}

template <std::size_t... Lane>
void store_parts(Vec first, Vec second, double* x, std::index_sequence<Lane...> /*lanes*/) {
    store(shuffle<Lane / 2 + Lane % 2 * kWidth...>(first, second), x);
    store(shuffle<(Lane + kWidth) / 2 + Lane % 2 * kWidth...>(first, second), x + kWidth);
}

inline constexpr std::make_index_sequence<kWidth> kLaneIndices;

using std::abs;
using std::sqrt;

inline Vec abs(Vec x) { return larger(x, -x); }

inline Vec sqrt(Vec x) {
#if defined(__AVX512F__)
    return _mm512_maskz_sqrt_pd(0xff, x);
#elif defined(__AVX2__)
    return _mm256_sqrt_pd(x);
#elif defined(__SSE2__)
    return _mm_sqrt_pd(x);
#else
    return Vec{std::sqrt(x[0]), std::sqrt(x[1])};
#endif
}

// a * b + c. Spelling it out fuses it in the files where the compiler may not choose to.
template <class V>
V fused(V a, V b, V c) {
    return a * b + c;
}

// c - a * b
template <class V>
V fused_minus(V a, V b, V c) {
    return c - a * b;
}

#if defined(__FMA__) || defined(__aarch64__)
inline Vec fused_minus(Vec a, Vec b, Vec c) {
#if defined(__AVX512F__)
    return _mm512_fnmadd_pd(a, b, c);
#elif defined(__AVX2__)
    return _mm256_fnmadd_pd(a, b, c);
#else
    return vfmsq_f64(c, a, b);
#endif
}

inline Vec fused(Vec a, Vec b, Vec c) {
#if defined(__AVX512F__)
    return _mm512_fmadd_pd(a, b, c);
#elif defined(__AVX2__)
    return _mm256_fmadd_pd(a, b, c);
#else
    return vfmaq_f64(c, a, b);
#endif
}

// The rounding error of p = a * b, exactly.
inline double product_error(double a, double b, double p) { return std::fma(a, b, -p); }

inline Vec product_error(Vec a, Vec b, Vec p) { return fused(a, b, -p); }
#else
// Without a fused multiply-add: Dekker's split into halves whose products are exact.
template <class V>
V product_error(V a, V b, V p) {
    const V a_scaled = a * 134217729.0;
    const V b_scaled = b * 134217729.0;
    const V a_high = a_scaled - (a_scaled - a);
    const V b_high = b_scaled - (b_scaled - b);
    const V a_low = a - a_high;
    const V b_low = b - b_high;
    return ((a_high * b_high - p) + a_high * b_low + a_low * b_high) + a_low * b_low;
}
#endif

}  // namespace fastpade
