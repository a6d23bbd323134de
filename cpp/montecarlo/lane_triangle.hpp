// A Hermitian matrix in each lane, and its Cholesky factor L in its place.
#pragma once

#include "support/split_complex.hpp"

namespace fastpade {

class LaneTriangle {
    using P = Split<Vec>;

   public:
    explicit LaneTriangle(Index size) : entries_(size * (size + 1) / 2), inverse_diagonal_(size) {}

    // The lower triangle is stored by rows.
    P* row(Index i) { return &entries_[i * (i + 1) / 2]; }
    [[nodiscard]] const P* row(Index i) const { return &entries_[i * (i + 1) / 2]; }
    [[nodiscard]] Vec inverse_diagonal(Index i) const { return inverse_diagonal_[i]; }

    // The `damping` raises the diagonal of the second half's Schur complement. So many of that
    // half's first unknowns are `held` at zero. Returns the lanes that are safely definite.
    Mask factorise(Vec damping, Index held) {
        const Index half = length(inverse_diagonal_) / 2;
        Mask definite = ~Mask{};
        for (Index i = 0; i < 2 * half; ++i) {
            P* own = row(i);
            Vec pivot = own[i].re;
            for (Index j = 0; j < i; ++j) {
                if (j == half) pivot += pivot * damping;
                own[j] = less_dot<true>(own[j], own, row(j), j) * inverse_diagonal_[j];
                pivot -= squared(own[j]);
            }
            if (half <= i && i < half + held) continue;  // Its inverse diagonal stays zero.
            if (i == half) pivot += pivot * damping;
            definite &= pivot > own[i].re * kMinPivot;
            inverse_diagonal_[i] = 1 / sqrt(pivot);
        }
        return definite;
    }

    // Solves with L, in place.
    void solve_forward(P* y) const {
        for (Index i = 0; i < length(inverse_diagonal_); ++i)
            y[i] = less_dot(y[i], row(i), y, i) * inverse_diagonal_[i];
    }

    // Solves with the adjoint of L's leading block of this `size`, in place.
    void solve_back(P* y, Index size) const {
        for (Index i = size - 1; i >= 0; --i) {
            P solved = y[i] * inverse_diagonal_[i];
            y[i] = {solved.re, solved.im};
            const P* entries = row(i);
            for (Index j = 0; j < i; ++j) y[j] = minus_conj_product(y[j], entries[j], solved);
        }
    }

    // start - sum(a b), or with b conjugated.
    template <bool Conjugate = false>
    static P less_dot(P start, const P* a, const P* b, Index count) {
        Vec parts[4] = {};  // four separate sums, which do not wait for each other
        for (Index k = 0; k < count; ++k) {
            parts[0] = fused(a[k].re, b[k].re, parts[0]);
            parts[1] = fused(a[k].im, b[k].im, parts[1]);
            parts[2] = fused(a[k].im, b[k].re, parts[2]);
            parts[3] = fused(a[k].re, b[k].im, parts[3]);
        }
        return start - (Conjugate ? P{parts[0] + parts[1], parts[2] - parts[3]}
                                  : P{parts[0] - parts[1], parts[2] + parts[3]});
    }

   private:
    // A pivot below this share of its diagonal entry has too few digits left to steer by.
    static constexpr double kMinPivot = 1e-12;

    std::vector<P> entries_;
    std::vector<Vec> inverse_diagonal_;
};

}  // namespace fastpade
