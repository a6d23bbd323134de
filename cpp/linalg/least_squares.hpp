// Least squares on packed columns, by Gram-Schmidt with reorthogonalisation.
#pragma once

#include "support/control.hpp"
#include "support/matrix.hpp"
#include "support/packed.hpp"

namespace fastpade {

template <class T>
class PackedQr {
   public:
    // A column that depends on the earlier ones to rounding level gets the coefficient zero.
    explicit PackedQr(std::vector<Packed<T>> columns)
        : count_(length(columns)), r_(Matrix<T>::Zero(count_, count_)) {
        for (Index j = 0; j < count_; ++j) {
            checkpoint();
            const Index rank = length(q_);
            const T before = sqrt(energy(columns[j]));
            r_.col(rank).setZero();
            const T after = orthogonalise(q_, columns[j], r_.col(rank).data());
            if (!(after > before * (8 * epsilon<T>()))) continue;
            r_(rank, rank) = after;
            scale(columns[j], T(1) / after);
            q_.push_back(std::move(columns[j]));
            kept_.push_back(j);
        }
    }

    [[nodiscard]] Values<T> solve(Packed<T> b) const {
        Values<T> parts(q_.size());
        orthogonalise(q_, b, parts.data());
        Values<T> x(count_);
        for (Index j = length(q_) - 1; j >= 0; --j) {
            x[kept_[j]] = parts[j] / r_(j, j).real();
            for (Index i = 0; i < j; ++i) parts[i] -= r_(i, j) * x[kept_[j]];
        }
        return x;
    }

    [[nodiscard]] const std::vector<Packed<T>>& basis() const { return q_; }

   private:
    Index count_;
    Matrix<T> r_;
    std::vector<Packed<T>> q_;
    std::vector<Index> kept_;
};

template <class T>
using Columns = std::vector<Packed<T>>;

// The X that minimises |A X - B|.
template <class T>
Matrix<T> least_squares(Columns<T> a, const Columns<T>& b) {
    Matrix<T> x(length(a), length(b));
    const PackedQr<T> qr(std::move(a));
    for (Index j = 0; j < length(b); ++j) {
        checkpoint();
        x.col(j) = view(qr.solve(b[j]));
    }
    return x;
}

}  // namespace fastpade
