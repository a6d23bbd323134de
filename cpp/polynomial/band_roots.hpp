// The eigenvalues of a band, as the roots of its determinant: O(n^2) time and O(n) memory.
#pragma once

#include "polynomial/roots.hpp"

namespace fastpade {

// The roots of det(A - z B), for A and B with entries of about 1 and a well-conditioned B. Column
// i of `a` and `b` holds row i of the matrix, from column i - below on. Unless the result has
// `converged`, its values are of no use.
Roots<double> band_roots(const Dense<double>& a, const Dense<double>& b, Index below);

// Newton's step p/p' for p = det(A - z B), at each of the points `z`.
Values<double> band_newton_steps(const Dense<double>& a, const Dense<double>& b, Index below,
                                 const Values<double>& z);

}  // namespace fastpade
