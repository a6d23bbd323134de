// Hankel matrices, one or several stacked, as products by FFT. The matrix is never formed.
#pragma once

#include "linalg/convolution.hpp"

namespace fastpade {

template <class T>
class HankelOperator {
   public:
    // Each of `signals` runs of `size` samples gives a block of rows with entries x[i + j].
    HankelOperator(const Complex<T>* x, Index size, Index cols, Index signals = 1)
        : block_rows_(size - cols + 1),
          cols_(cols),
          real_(std::all_of(x, x + size * signals, [](auto z) { return z.imag() == T(0); })) {
        blocks_.reserve(signals);
        for (Index k = 0; k < signals; ++k) blocks_.emplace_back(x + k * size, size);
        work_.resize(blocks_[0].packs());
    }

    [[nodiscard]] Index rows() const { return block_rows_ * length(blocks_); }
    [[nodiscard]] Index cols() const { return cols_; }
    [[nodiscard]] bool is_real() const { return real_; }

    Packed<T> apply(const Packed<T>& v) {
        Packed<T> u;
        u.reserve(pack_count(block_rows_) * blocks_.size());
        for (const auto& block : blocks_) {
            auto rest = std::transform(v.begin(), v.end(), work_.begin(),
                                       [](const Pack<T>& x) { return conj(x); });
            correlate(block, rest, block_rows_);
            u.insert(u.end(), work_.begin(), work_.begin() + pack_count(block_rows_));
        }
        return u;
    }

    // H^H u = conj(H^T conj(u)), and H^T is the Hankel matrix of the same samples.
    Packed<T> apply_adjoint(const Packed<T>& u) {
        Packed<T> v(pack_count(cols_));
        const Index packs = pack_count(block_rows_);
        for (Index k = 0; k < length(blocks_); ++k) {
            correlate(blocks_[k], std::copy_n(u.begin() + k * packs, packs, work_.begin()), cols_);
            for (Index i = 0; i < length(v); ++i) v[i] = v[i] + conj(work_[i]);
        }
        return v;
    }

    template <class Next>
    [[nodiscard]] Packed<T> random_right(Next next) const {
        return filled(next, cols_, 1);
    }

    template <class Next>
    [[nodiscard]] Packed<T> random_left(Next next) const {
        return filled(next, block_rows_, length(blocks_));
    }

   private:
    void correlate(const Correlation<T>& block, typename Packed<T>::iterator rest, Index size) {
        std::fill(rest, work_.end(), Pack<T>());
        block.apply_to_conjugate(work_.data());
        clear_padding(work_.data(), size);
        if (!real_) return;
        for (Index i = 0; i < pack_count(size); ++i) work_[i].im = Wide<T>{};
    }

    template <class Next>
    static Packed<T> filled(Next next, Index size, Index blocks) {
        Packed<T> x(pack_count(size) * blocks);
        for (Index k = 0; k < blocks; ++k) {
            Pack<T>* block = x.data() + k * pack_count(size);
            for (Index i = 0; i < size; ++i) block[i / kWidth].set(i % kWidth, next());
        }
        return x;
    }

    Index block_rows_;
    Index cols_;
    bool real_;
    std::vector<Correlation<T>> blocks_;
    Packed<T> work_;
};

// Enough Lanczos steps for `rank` triplets, even if they lie in the noise.
inline Index step_limit(Index rank) { return 8 * rank + 240; }

}  // namespace fastpade
