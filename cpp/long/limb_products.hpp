// The product of two limbs in each lane, as a high and a low half of 52 bits, in three ways.
#pragma once

#include "long/format.hpp"
#include "support/simd.hpp"

#if defined(__AVX512F__)
#include <cpuid.h>
#endif

namespace fastpade::lanes {

// One limb of as many numbers as there are lanes.
using Signed = Mask;
using Unsigned = std::uint64_t __attribute__((vector_size(sizeof(Signed))));

template <class To, class From>
To bits_as(From x) {
    return __builtin_bit_cast(To, x);
}

using fastpade::select;
inline Signed select(Mask mask, Signed a, Signed b) { return (a & mask) | (b & ~mask); }
inline Signed larger(Signed a, Signed b) { return a < b ? b : a; }
inline Signed smaller(Signed a, Signed b) { return b < a ? b : a; }

inline Signed shifted_left(Signed x, Signed by) {
    return bits_as<Signed>(bits_as<Unsigned>(x) << bits_as<Unsigned>(by));
}

// Each way reads a first limb without its sign. It gives `prepared` operands to `add`, whose halves
// come with a bias.

#if defined(__FMA__) || defined(__aarch64__)
// Adding 2^104 rounds the product to its high half, and a second fused product leaves the rest.
// Both are then whole numbers in the mantissas of doubles (Emmart, Zheng and Weems, "Faster modular
// exponentiation using double precision floating point arithmetic on the GPU").
struct PlainProducts {
    static constexpr std::uint64_t kLowBias = 0x4338000000000000;   // the bits of 1.5 2^52
    static constexpr std::uint64_t kHighBias = 0x4670000000000000;  // those of 2^104

    static const Signed* prepared(const Signed* limbs, int count, Signed* room) {
        for (int k = 0; k < count; ++k) {
            const Signed above = (limbs[k] & kLimbMask) | 0x4330000000000000;
            room[k] = bits_as<Signed>(bits_as<Vec>(above) - 0x1p52);
        }
        return room;
    }

    [[gnu::always_inline]] static void add(Unsigned& low, Unsigned& high, Signed a, Signed b) {
        const Vec rounded = fused(bits_as<Vec>(a), bits_as<Vec>(b), splat<Vec>(0x1p104));
        const Vec rest = fused(bits_as<Vec>(a), bits_as<Vec>(b), 0x1p104 - rounded);
        high += bits_as<Unsigned>(rounded);
        low += bits_as<Unsigned>(rest + 0x1.8p52);
    }
};
#else
struct PlainProducts {
    static constexpr std::uint64_t kLowBias = 0;
    static constexpr std::uint64_t kHighBias = 0;

    static const Signed* prepared(const Signed* limbs, int /*count*/, Signed* /*room*/) {
        return limbs;
    }

    [[gnu::always_inline]] static void add(Unsigned& low, Unsigned& high, Signed a, Signed b) {
        for (int l = 0; l < kWidth; ++l) {
            const auto whole = static_cast<unsigned __int128>(a[l] & kLimbMask) *
                               static_cast<std::uint64_t>(b[l] & kLimbMask);
            low[l] += static_cast<std::uint64_t>(whole) & kLimbMask;
            high[l] += static_cast<std::uint64_t>(whole >> kLimbBits);
        }
    }
};
#endif

#if defined(__AVX512F__)
// Only some processors with AVX-512 have IFMA, so the compiler is not told of it.
struct IntegerProducts {
    static constexpr std::uint64_t kLowBias = 0;
    static constexpr std::uint64_t kHighBias = 0;

    // Not every toolchain has the library behind __builtin_cpu_supports.
    static inline const bool kAvailable = [] {
        unsigned eax = 0, ebx = 0, ecx = 0, edx = 0;
        __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx);
        return (ebx & bit_AVX512IFMA) != 0;
    }();

    static const Signed* prepared(const Signed* limbs, int /*count*/, Signed* /*room*/) {
        return limbs;
    }

    [[gnu::always_inline]] static void add(Unsigned& low, Unsigned& high, Signed a, Signed b) {
        asm("vpmadd52luq %2, %1, %0" : "+v"(low) : "v"(a), "v"(b));
        asm("vpmadd52huq %2, %1, %0" : "+v"(high) : "v"(a), "v"(b));
    }
};
#endif

}  // namespace fastpade::lanes
