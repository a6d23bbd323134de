// Sparse pencils. The LU factors that pivot are SciPy's, which the kernels reach through these
// calls.
#pragma once

#include <functional>

#include "pseudospectra/sweep.hpp"

namespace fastpade {

// The inverse of A - z B for one shift at a time; of a tall one, its pseudoinverse with rows of
// zeros below it.
struct SparseInverse {
    Index size = 0;
    std::function<void(Complex<double> z)> shift;
    // Multiplies x in place by the inverse, or by its adjoint. A singular matrix gives infinities.
    std::function<void(Complex<double>* x, bool adjoint)> apply;
};

// Each thread calls this for an inverse of its own.
using MakeInverse = std::function<SparseInverse()>;

// The reciprocal of the norm of such an inverse, or of any other square operator, at each point.
Sweep<double> inverse_sweep(const MakeInverse& make_inverse, const Values<double>& points,
                            const SweepOptions& options);

// A sparse matrix by rows.
struct SparseRows {
    std::vector<Index> starts;
    std::vector<Index> columns;
    Values<double> values;
};

// The entries of R in a QR factorisation of a matrix with this pattern, stored by columns. Whatever
// the pivots, neither factor of its LU has more (after George and Ng). The count is exact if the
// columns are in a postorder of their elimination tree, and an estimate otherwise.
double factor_entries(const std::vector<Index>& starts, const std::vector<Index>& rows);

}  // namespace fastpade
