// The lengths of the eigenvectors of a triangular pair, from which its condition numbers follow.
#pragma once

#include "support/types.hpp"

namespace fastpade {

// Upper triangles S and T, stored by rows. T is null for the identity.
struct RowTriangles {
    const Complex<double>* s;
    const Complex<double>* t;
    Index order;
};

// For the eigenvalue at each of the ascending `places`, the length of the right vector that has a
// 1 there. Other eigenvalues count as lying at least its `radii` away.
std::vector<double> eigenvector_lengths(RowTriangles pair, const std::vector<Index>& places,
                                        const std::vector<double>& radii);

}  // namespace fastpade
