// The matrix with entries poles[k]^n, as products and as closed-form Gram matrices.
#pragma once

#include <array>

#include "support/matrix.hpp"
#include "support/packed.hpp"

namespace fastpade {

template <class T>
class Vandermonde {
   public:
    Vandermonde(const Values<T>& poles, Index size) : poles_(poles), size_(size) {}

    // Whether a pole's powers stay in range, squared. A line that grows faster has no column.
    static bool in_range(const Complex<T>& pole, Index size) {
        return std::log(static_cast<double>(squared(pole))) * static_cast<double>(size) < 600;
    }

    // Calls visit(i, powers) for each pack of column k, until the powers are negligible.
    template <class Visit>
    void along(Index k, Visit visit) const {
        if (!in_range(poles_[k], size_)) return;
        // Two running products hide the latency of each other.
        Pack<T> even;
        Pack<T> odd;
        Complex<T> power = T(1);
        for (int l = 0; l < 2 * kWidth && l < size_; ++l, power *= poles_[k]) {
            (l < kWidth ? even : odd).set(l % kWidth, power);
        }
        const Pack<T> stride = Pack<T>::fill(power);
        const double decay = -std::log(static_cast<double>(squared(poles_[k])));
        const double lasts = decay > 0 ? 1 - 4 * std::log(kEpsilon<T>) / decay : 1e300;
        const Index packs =
            pack_count(static_cast<Index>(std::min(lasts, static_cast<double>(size_))));
        for (Index i = 0; i < packs; i += 2) {
            visit(i, even);
            if (i + 1 < packs) visit(i + 1, odd);
            even = even * stride;
            odd = odd * stride;
        }
    }

    [[nodiscard]] Packed<T> column(Index k) const {
        Packed<T> x(pack_count(size_));
        along(k, [&](Index i, Pack<T> powers) { x[i] = powers; });
        clear_padding(x.data(), size_);
        return x;
    }

    // x -= V weights
    void subtract_from(Packed<T>& x, const Values<T>& weights) const {
        for (Index k = 0; k < length(poles_); ++k) {
            const Pack<T> weight = Pack<T>::fill(weights[k]);
            along(k, [&](Index i, Pack<T> powers) { x[i] = minus_product(x[i], weight, powers); });
        }
        clear_padding(x.data(), size_);
    }

    // V^H x
    [[nodiscard]] Column<T> adjoint_times(const Packed<T>& x) const {
        Column<T> result(length(poles_));
        for (Index k = 0; k < length(poles_); ++k) {
            Pack<T> sum;
            along(k, [&](Index i, Pack<T> powers) { sum = sum + conj_product(powers, x[i]); });
            result[k] = sum.sum();
        }
        return result;
    }

    // V^H diag(n^p) V for p below Count (1 or 3). Each entry is sum(n^p r^n) with
    // r = conj(poles[i]) poles[j], built by doubling the number of terms.
    template <int Count>
    [[nodiscard]] std::array<Matrix<T>, Count> moments() const {
        const Index k = length(poles_);
        const Packed<T> poles = pack(poles_.data(), k);
        std::array<Matrix<T>, Count> result;
        for (auto& m : result) m.resize(k, k);
        Index top_bit = 1;
        while (2 * top_bit <= size_) top_bit *= 2;
        for (Index j = 0; j < k; ++j) {
            for (Index p = j / kWidth; p < length(poles); ++p) {
                const auto sums =
                    power_sums<Count>(conj(poles[p]) * Pack<T>::fill(poles_[j]), top_bit);
                for (Index i = std::max(j, p * kWidth); i < std::min(k, (p + 1) * kWidth); ++i) {
                    for (int c = 0; c < Count; ++c) {
                        result[c](i, j) = sums[c].get(i % kWidth);
                        result[c](j, i) = std::conj(result[c](i, j));
                    }
                }
            }
        }
        return result;
    }

   private:
    template <int Count>
    [[nodiscard]] std::array<Pack<T>, 3> power_sums(Pack<T> ratio, Index top_bit) const {
        std::array<Pack<T>, 3> s{Pack<T>::fill(T(1))};
        Pack<T> power = ratio;  // ratio^m, where the sums hold m terms
        Wide<T> m = splat<Wide<T>>(1);
        for (Index bit = top_bit / 2; bit > 0; bit /= 2) {
            if constexpr (Count > 1) {
                s[2] = plus_product(s[2], power, s[2] + s[1] * (m + m) + s[0] * (m * m));
                s[1] = plus_product(s[1], power, s[1] + s[0] * m);
            }
            s[0] = plus_product(s[0], power, s[0]);
            power = power * power;
            m += m;
            if ((size_ & bit) == 0) continue;
            s = {s[0] + power, s[1] + power * m, s[2] + power * (m * m)};
            power = power * ratio;
            m += splat<Wide<T>>(1);
        }
        return s;
    }

    const Values<T>& poles_;
    Index size_;
};

}  // namespace fastpade
