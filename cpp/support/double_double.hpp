// A number as the unevaluated sum of two doubles: 106 bits, about 31 digits. The base is one
// double or one vector of them. The algorithms are those analysed by Joldes, Muller and Popescu,
// "Tight and rigorous error bounds for basic building blocks of double-word arithmetic".
#pragma once

#include <complex>
#include <limits>
#include <type_traits>

#include "support/simd.hpp"

namespace fastpade {

template <class V>
struct Double {
    V hi{};
    V lo{};

    constexpr Double() = default;
    constexpr Double(V high, V low) : hi(high), lo(low) {}
    // Implicit, as a conversion between built-in numbers is.
    template <class Number, std::enable_if_t<std::is_arithmetic_v<Number>, int> = 0>
    constexpr Double(Number x) : hi(static_cast<double>(x) - V{}) {}
    explicit operator double() const { return hi; }

    // Exact if |a| >= |b|.
    static Double ordered_sum(V a, V b) {
        const V s = a + b;
        return {s, b - (s - a)};
    }

    static Double exact_sum(V a, V b) {
        const V s = a + b;
        const V b_part = s - a;
        return {s, (a - (s - b_part)) + (b - b_part)};
    }

    [[gnu::always_inline]] friend Double operator+(Double a, Double b) {
        const Double high = exact_sum(a.hi, b.hi);
        const Double low = exact_sum(a.lo, b.lo);
        const Double sum = ordered_sum(high.hi, high.lo + low.hi);
        return ordered_sum(sum.hi, sum.lo + low.lo);
    }

    [[gnu::always_inline]] friend Double operator*(Double a, Double b) {
        const V p = a.hi * b.hi;
        return ordered_sum(p, product_error(a.hi, b.hi, p) + (a.hi * b.lo + a.lo * b.hi));
    }

    // a * b + c with one normalisation. Its error is relative to |a b| + |c|, as that of the
    // rounded product would be.
    [[gnu::always_inline]] friend Double fused(Double a, Double b, Double c) {
        const V p = a.hi * b.hi;
        const V error = fused(a.hi, b.lo, fused(a.lo, b.hi, product_error(a.hi, b.hi, p)));
        const Double sum = exact_sum(c.hi, p);
        return ordered_sum(sum.hi, sum.lo + (c.lo + error));
    }
    [[gnu::always_inline]] friend Double fused_minus(Double a, Double b, Double c) {
        return fused(-a, b, c);
    }

    friend Double operator/(Double a, Double b) {
        const V q = a.hi / b.hi;
        const V p = q * b.hi;
        const V rest = ((a.hi - p) - product_error(q, b.hi, p)) + (a.lo - q * b.lo);
        return ordered_sum(q, rest / b.hi);
    }

    friend Double sqrt(Double a) {
        const V root = sqrt(a.hi);
        const V p = root * root;
        const V rest = ((a.hi - p) - product_error(root, root, p)) + a.lo;
        return ordered_sum(root, select(root > V{}, rest / (root + root), V{}));
    }

    friend Double operator-(Double a) { return {-a.hi, -a.lo}; }
    [[gnu::always_inline]] friend Double operator-(Double a, Double b) { return a + -b; }
    Double& operator+=(Double b) { return *this = *this + b; }
    Double& operator-=(Double b) { return *this = *this - b; }
    Double& operator*=(Double b) { return *this = *this * b; }
    Double& operator/=(Double b) { return *this = *this / b; }

    using Truth = decltype(V{} < V{});
    friend Truth operator<(Double a, Double b) {
        return (a.hi < b.hi) | ((a.hi == b.hi) & (a.lo < b.lo));
    }
    friend Truth operator<=(Double a, Double b) {
        return (a.hi < b.hi) | ((a.hi == b.hi) & (a.lo <= b.lo));
    }
    friend Truth operator>(Double a, Double b) { return b < a; }
    friend Truth operator>=(Double a, Double b) { return b <= a; }
    friend Truth operator==(Double a, Double b) { return (a.hi == b.hi) & (a.lo == b.lo); }
    friend Truth operator!=(Double a, Double b) { return (a.hi != b.hi) | (a.lo != b.lo); }

    friend Double select(Truth mask, Double a, Double b) {
        return {select(mask, a.hi, b.hi), select(mask, a.lo, b.lo)};
    }
    friend Double abs(Double a) { return select(a.hi < V{}, -a, a); }
    friend Double<double> lane(Double a, int index) {
        return {lane(a.hi, index), lane(a.lo, index)};
    }
    friend void set_lane(Double& a, int index, const Double<double>& value) {
        set_lane(a.hi, index, value.hi);
        set_lane(a.lo, index, value.lo);
    }
};

using DoubleDouble = Double<double>;

inline bool isfinite(DoubleDouble a) { return std::isfinite(a.hi); }
inline bool isnan(DoubleDouble a) { return std::isnan(a.hi); }
inline bool isinf(DoubleDouble a) { return std::isinf(a.hi); }

#if defined(_LIBCPP_VERSION)
// The complex product and quotient of LLVM's library, as on macOS, take only built-in numbers.
inline std::complex<DoubleDouble> operator*(const std::complex<DoubleDouble>& a,
                                            const std::complex<DoubleDouble>& b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

inline std::complex<DoubleDouble> operator/(const std::complex<DoubleDouble>& a,
                                            const std::complex<DoubleDouble>& b) {
    return a * std::conj(b) / (b.real() * b.real() + b.imag() * b.imag());
}
#endif

template <>
struct Lanes<Double<Vec>> {
    using Scalar = DoubleDouble;
    static constexpr int kCount = kWidth;
    static Double<Vec> fill(DoubleDouble x) { return {splat<Vec>(x.hi), splat<Vec>(x.lo)}; }
};

template <>
struct WideOf<DoubleDouble> {
    using Type = Double<Vec>;
};

template <int Offset>
Double<Vec> window(Double<Vec> low, Double<Vec> high) {
    return {window<Offset>(low.hi, high.hi), window<Offset>(low.lo, high.lo)};
}

inline Double<Vec> load(const DoubleDouble* x) {
    const auto [hi, lo] = load_parts(reinterpret_cast<const double*>(x), kLaneIndices);
    return {hi, lo};
}

inline void store(Double<Vec> value, DoubleDouble* x) {
    store_parts(value.hi, value.lo, reinterpret_cast<double*>(x), kLaneIndices);
}

template <class T>
inline constexpr double kEpsilon = std::is_same_v<T, double> ? 0x1p-52 : 0x1p-104;

}  // namespace fastpade

template <>
class std::numeric_limits<fastpade::DoubleDouble> : public std::numeric_limits<double> {
   public:
    static constexpr int digits = 106;
    static constexpr int digits10 = 31;
    static constexpr double epsilon() { return fastpade::kEpsilon<fastpade::DoubleDouble>; }
};
