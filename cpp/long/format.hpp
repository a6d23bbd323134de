// How the long numbers of the vector lanes lie in memory. No instruction set shows here.
//
// A number has one part if it is real, and two if it is complex. Each part is an exponent e, which
// both share, and then its limbs: it stands for 2^e sum(limb[k] 2^(-52 (k + 1))). The first limb is
// signed, as in two's complement, and the others lie in [0, 2^52). The larger part's sum has a size
// between 1/4 and 1/2.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "support/types.hpp"

namespace fastpade::lanes {

using Limb = std::int64_t;

inline constexpr int kLimbBits = 52;
inline constexpr Limb kLimbMask = (Limb{1} << kLimbBits) - 1;
// So far down that sums and maxima of exponents need not test for zero.
inline constexpr Limb kZeroExponent = -(Limb{1} << 48);

// A matrix of such numbers. The strides count limbs, and may be 0 or negative.
struct Numbers {
    Limb* data = nullptr;
    Index rows = 0;
    Index cols = 0;
    int parts = 1;
    int limbs = 0;
    Index row_stride = 0;
    Index col_stride = 0;
    Index part_stride = 0;

    [[nodiscard]] Limb* at(Index i, Index j) const {
        return data + i * row_stride + j * col_stride;
    }
    [[nodiscard]] Index size() const { return rows * cols; }
};

// A matrix of complex numbers in `storage`, which is made to fit.
inline Numbers stored_in(std::vector<Limb>& storage, Index rows, Index cols, int limbs) {
    const Index part = 1 + limbs;
    storage.resize(rows * cols * 2 * part);
    return {storage.data(), rows, cols, 2, limbs, cols * 2 * part, 2 * part, part};
}

// sum(words[i] 2^(32 i + power)) in two's complement, as Multiple and Python exchange numbers.
struct Words {
    std::vector<double> words;
    Limb power = 0;

    // The least n such that the number lies in [-2^n, 2^n).
    [[nodiscard]] Limb top() const {
        const Limb sign = words.back() < 0 ? -1 : 0;
        for (Index i = length(words) - 1; i >= 0; --i) {
            const auto bits = static_cast<std::uint32_t>(static_cast<Limb>(words[i]) ^ sign);
            if (bits != 0) return power + 32 * (i + 1) - __builtin_clz(bits);
        }
        return sign != 0 ? power : kZeroExponent;
    }

    // Its 52 bits from the one that is worth 2^lowest on.
    [[nodiscard]] Limb limb(Limb lowest) const {
        const Limb first = (lowest - power) >> 5;
        unsigned __int128 bits = 0;
        for (Limb i = first + 2; i >= first; --i) {
            const double above = words.back() < 0 ? -1 : 0;
            const double word = i < 0 ? 0 : i < length(words) ? words[i] : above;
            bits = bits << 32U | static_cast<std::uint32_t>(static_cast<Limb>(word));
        }
        return static_cast<Limb>(bits >> ((lowest - power) & 31)) & kLimbMask;
    }
};

// Writes entry (i, j), rounded down, from as many `parts` as it has.
inline void from_words(const Words* parts, const Numbers& out, Index i, Index j) {
    const Limb top = std::max(parts[0].top(), parts[out.parts - 1].top());
    for (int part = 0; part < out.parts; ++part) {
        Limb* limbs = out.at(i, j) + part * out.part_stride;
        limbs[0] = top == kZeroExponent ? top : top + 1;
        for (int k = 1; k <= out.limbs; ++k)
            limbs[k] = parts[part].limb(top + 1 - Limb{kLimbBits} * k);
        limbs[1] -= (limbs[1] >> (kLimbBits - 1)) << kLimbBits;
    }
}

inline Index word_count(int limbs) { return (kLimbBits * limbs + 31) / 32; }

// One part of entry (i, j), exactly.
inline void to_words(const Numbers& in, Index i, Index j, int part, Words& out) {
    out.words.assign(word_count(in.limbs), 0);
    out.power = 0;
    const Limb* limbs = in.at(i, j) + part * in.part_stride;
    if (part >= in.parts || limbs[0] == kZeroExponent) return;
    out.power = limbs[0] - Limb{kLimbBits} * in.limbs;
    __int128 total = 0;
    int held = 0;
    int next = in.limbs;
    for (double& word : out.words) {
        if (held < 32 && next > 0) {
            total += static_cast<__int128>(limbs[next--]) * (Limb{1} << held);
            held += kLimbBits;
        }
        word = &word == &out.words.back() ? static_cast<double>(static_cast<Limb>(total))
                                          : static_cast<double>(static_cast<std::uint32_t>(total));
        total >>= 32;
        held -= 32;
    }
}

}  // namespace fastpade::lanes
