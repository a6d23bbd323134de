// The signal subspace of Hankel matrices, and the poles that its shift invariance gives.
#pragma once

#include "support/types.hpp"

namespace fastpade {

template <class T>
struct Subspace {
    std::vector<T> values;  // every Ritz value, descending; the first basis.cols have converged
    Dense<T> basis;         // orthonormal columns, spanned by the vectors pole^n
    bool converged = true;
};

// The leading `rank` singular vectors, `size` long, of the Hankel matrices of the columns of
// `signals`, side by side. Fewer come back if the rest are at the rounding level. With
// `steps` above zero, Lanczos takes that many steps and does not wait for convergence.
template <class T>
Subspace<T> signal_subspace(const Dense<T>& signals, Index size, Index rank, Index steps = 0);

// The eigenvalues of the matrix that shifts `basis` by one row, by least squares (HSVD) or by
// total least squares (HTLS).
template <class T>
Values<T> shift_poles(const Dense<T>& basis, bool total);

}  // namespace fastpade
