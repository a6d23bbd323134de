// The matrix with entries poles[k]^n, as products and as closed-form Gram matrices.
#pragma once

#include <array>

#include "hankel/power_sums.hpp"
#include "support/control.hpp"
#include "support/matrix.hpp"
#include "support/packed.hpp"

namespace fastpade {

template <class T>
class Vandermonde {
   public:
    Vandermonde(const Values<T>& poles, Index size) : poles_(poles), size_(size) {
        heads_.reserve(poles.size());
        for (const auto& pole : poles) heads_.push_back(head_of(pole));
    }

    // Whether a pole's powers stay in range, squared. A line that grows faster has no column.
    static bool in_range(const Complex<T>& pole, Index size) {
        const auto square = static_cast<Size<T>>(squared(pole));
        // The limit is exp(600) for a double.
        return square <= 1 ||
               log_of(square) * static_cast<double>(size) < log_of(edge<T>(3.77e260));
    }

    [[nodiscard]] Packed<T> column(Index k) const {
        Packed<T> x(pack_count<T>(size_));
        Pack<T> factor = Pack<T>::fill(T(-1));
        subtract_run(heads_[k], 0, heads_[k].packs, factor, x.data());
        clear_padding(x.data(), size_);
        return x;
    }

    // x -= V weights
    void subtract_from(Packed<T>& x, const Values<T>& weights) const {
        Packed<T> factors(weights.size());
        std::transform(weights.begin(), weights.end(), factors.begin(), Pack<T>::fill);
        for (Index first = 0; first < length(x); first += kStrip) {
            if (first > 0) checkpoint();
            for (Index k = 0; k < length(heads_); ++k) {
                const Index last = std::min(first + kStrip, heads_[k].packs);
                subtract_run(heads_[k], first, last, factors[k], x.data());
            }
        }
        clear_padding(x.data(), size_);
    }

    // V^H x, by Horner's rule over the blocks.
    [[nodiscard]] Column<T> adjoint_times(const Packed<T>& x) const {
        std::vector<Block, PackAllocator<Block>> sums(heads_.size());
        for (Index first = (length(x) - 1) / kStrip * kStrip; first >= 0; first -= kStrip) {
            if (first > 0) checkpoint();
            for_each_index<T>(length(heads_), 4 * std::min(kStrip, length(x)), [&](Index k) {
                const Index last = std::min(first + kStrip, heads_[k].packs);
                if (last > first) add_run(heads_[k], first, last, x.data(), sums[k]);
            });
        }
        Column<T> result(length(heads_));
        for (Index k = 0; k < length(heads_); ++k) {
            Pack<T> sum;
            for (int p = 0; p < kBlock; ++p)
                sum = plus_conj_product(sum, heads_[k].powers[p], sums[k][p]);
            result[k] = sum.sum();
        }
        return result;
    }

    // The squared norm of each column.
    [[nodiscard]] std::vector<T> energies() const {
        const Packed<T> poles = pack(poles_.data(), length(poles_));
        std::vector<T> result;
        for (const Pack<T>& some : poles) {
            const Pack<T> sums = power_sums<1, T>({squared(some), Wide<T>{}}, size_)[0];
            for (int l = 0; l < kLanesOf<T>; ++l) result.push_back(lane(sums.re, l));
        }
        result.resize(poles_.size());
        return result;
    }

    // V^H diag(n^p) V for p below Count (1 or 3). Each entry is sum(n^p r^n) with
    // r = conj(poles[i]) poles[j].
    template <int Count>
    [[nodiscard]] std::array<Matrix<T>, Count> moments() const {
        const Index k = length(poles_);
        const Packed<T> poles = pack(poles_.data(), k);
        std::array<Matrix<T>, Count> result;
        for (auto& m : result) m.resize(k, k);
        for_each_index<T>(k, k * 40 * Count, [&](Index j) {
            if (j % 64 == 63) checkpoint();
            for (Index p = j / kLanesOf<T>; p < length(poles); ++p) {
                const auto sums =
                    power_sums<Count, T>(conj(poles[p]) * Pack<T>::fill(poles_[j]), size_);
                for (Index i = std::max(j, p * kLanesOf<T>); i < std::min(k, (p + 1) * kLanesOf<T>);
                     ++i) {
                    for (int c = 0; c < Count; ++c) {
                        result[c](i, j) = sums[c].get(i % kLanesOf<T>);
                        result[c](j, i) = std::conj(result[c](i, j));
                    }
                }
            }
        });
        return result;
    }

   private:
    // A column is its first block of packs, times the powers of one stride. All columns pass over
    // a strip of packs while it is in the cache.
    static constexpr int kBlock = 4;
    static constexpr Index kStrip = 256;
    using Block = std::array<Pack<T>, kBlock>;

    struct Head {
        Block powers{};
        Complex<T> stride;
        Index packs = 0;  // until the powers are negligible
    };

    [[nodiscard]] Head head_of(Complex<T> pole) const {
        Head head;
        if (!in_range(pole, size_)) return head;
        const double decay = -log_of(squared(pole));
        const double lasts = decay > 0 ? 1 - 4 * log_of(epsilon<T>()) / decay : 1e300;
        head.packs = pack_count<T>(static_cast<Index>(std::min(lasts, static_cast<double>(size_))));
        // Powers past the end of the signal could overflow, and stay zero.
        Complex<T> power = T(1);
        for (int l = 0; l < kLanesOf<T> && l < size_; ++l, power *= pole)
            head.powers[0].set(l, power);
        for (int p = 1; p < kBlock && p < head.packs; ++p) {
            head.powers[p] = head.powers[p - 1] * Pack<T>::fill(power);
        }
        if (head.packs > kBlock) head.stride = head.powers.back().get(kLanesOf<T> - 1) * pole;
        return head;
    }

    static void subtract_run(const Head& head, Index first, Index last, Pack<T>& factor,
                             Pack<T>* x) {
        const Block powers = head.powers;
        const Pack<T> stride = Pack<T>::fill(head.stride);
        Pack<T> now = factor;
        for (; first + kBlock <= last; first += kBlock, now = now * stride) {
#pragma GCC unroll 4
            for (int p = 0; p < kBlock; ++p)
                x[first + p] = minus_product(x[first + p], now, powers[p]);
        }
        for (Index i = first; i < last; ++i)
            x[i] = minus_product(x[i], now, head.powers[i - first]);
        factor = now;
    }

    static void add_run(const Head& head, Index first, Index last, const Pack<T>* x, Block& total) {
        const Pack<T> stride = Pack<T>::fill(head.stride);
        Index at = last / kBlock * kBlock;
        for (Index i = at; i < last; ++i) total[i - at] = x[i];
        Block sums = total;
        for (at -= kBlock; at >= first; at -= kBlock) {
#pragma GCC unroll 4
            for (int p = 0; p < kBlock; ++p)
                sums[p] = plus_conj_product(x[at + p], stride, sums[p]);
        }
        total = sums;
    }

    const Values<T>& poles_;
    Index size_;
    std::vector<Head, PackAllocator<Head>> heads_;
};

}  // namespace fastpade
