// Eigen, taught about the long scalars, and views between its matrices and the boundary types.
#pragma once

#include <Eigen/Core>

#include "support/precision.hpp"
#include "support/types.hpp"

template <>
struct Eigen::NumTraits<fastpade::DoubleDouble> : Eigen::GenericNumTraits<fastpade::DoubleDouble> {
    static fastpade::DoubleDouble dummy_precision() { return 1e-28; }
};

#ifdef FASTPADE_MULTIPLE
template <>
struct Eigen::NumTraits<fastpade::Multiple> : Eigen::GenericNumTraits<fastpade::Multiple> {
    // Costs this high keep Eigen from unrolling, and from computing anything twice.
    enum : std::uint16_t { ReadCost = 10, AddCost = HugeCost, MulCost = HugeCost };
    static fastpade::Multiple dummy_precision() { return epsilon() * 1000; }
};
#endif

namespace fastpade {

template <class T>
using Matrix = Eigen::Matrix<Complex<T>, Eigen::Dynamic, Eigen::Dynamic>;

template <class T>
using Column = Eigen::Matrix<Complex<T>, Eigen::Dynamic, 1>;

template <class T>
using RealMatrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;

// Eigen splits a loop over a view where its address is aligned, so the last bits of its sum(), or
// of products written into it, would follow the allocator. Do those in a Column.
template <class T>
Eigen::Map<const Matrix<T>> view(const Dense<T>& a) {
    return {a.data.data(), a.rows, a.cols};
}

template <class T>
Eigen::Map<Matrix<T>> view(Dense<T>& a) {
    return {a.data.data(), a.rows, a.cols};
}

template <class T>
Eigen::Map<const Column<T>> view(const Values<T>& x) {
    return {x.data(), length(x)};
}

template <class T>
Eigen::Map<Column<T>> view(Values<T>& x) {
    return {x.data(), length(x)};
}

// The matrix with entries x[i + j].
template <class T>
Matrix<T> hankel_matrix(const Complex<T>* x, Index rows, Index cols) {
    Matrix<T> h(rows, cols);
    for (Index j = 0; j < cols; ++j) std::copy_n(x + j, rows, h.col(j).data());
    return h;
}

}  // namespace fastpade
