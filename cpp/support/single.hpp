// Vectors of floats, which hold two vectors of doubles.
#pragma once

#include "support/simd.hpp"

namespace fastpade {

using Floats = float __attribute__((vector_size(sizeof(Vec))));

template <>
struct Lanes<Floats> {
    using Scalar = float;
    static constexpr int kCount = 2 * kWidth;
    static Floats fill(float x) { return x - Floats{}; }
};

#if defined(__AVX512F__)
template <>
inline Floats fused(Floats a, Floats b, Floats c) {
    return _mm512_fmadd_ps(a, b, c);
}
template <>
inline Floats fused_minus(Floats a, Floats b, Floats c) {
    return _mm512_fnmadd_ps(a, b, c);
}
#elif defined(__FMA__)
template <>
inline Floats fused(Floats a, Floats b, Floats c) {
    return _mm256_fmadd_ps(a, b, c);
}
template <>
inline Floats fused_minus(Floats a, Floats b, Floats c) {
    return _mm256_fnmadd_ps(a, b, c);
}
#elif defined(__aarch64__)
template <>
inline Floats fused(Floats a, Floats b, Floats c) {
    return vfmaq_f32(c, a, b);
}
template <>
inline Floats fused_minus(Floats a, Floats b, Floats c) {
    return vfmsq_f32(c, a, b);
}
#endif

using HalfFloats = float __attribute__((vector_size(sizeof(Vec) / 2)));

inline void narrow(Vec x, int half, Floats& out) {
    const HalfFloats part = __builtin_convertvector(x, HalfFloats);
    __builtin_memcpy(reinterpret_cast<char*>(&out) + half * sizeof part, &part, sizeof part);
}

inline Vec widen(const Floats& x, int half) {
    HalfFloats part;
    __builtin_memcpy(&part, reinterpret_cast<const char*>(&x) + half * sizeof part, sizeof part);
    return __builtin_convertvector(part, Vec);
}

}  // namespace fastpade
