// All the roots of a polynomial.
#pragma once

#include "support/types.hpp"

namespace fastpade {

template <class T>
struct Roots {
    Values<T> values;
    bool converged = true;
};

// The roots of sum(coefficients[j] z^j). Leading zeros lower the degree.
template <class T>
Roots<T> polynomial_roots(const Values<T>& coefficients);

// Moves roots or poles that are conjugate up to rounding onto exact pairs and the real axis.
// Returns the index of each one's partner, which is its own index on the real axis.
template <class T>
std::vector<Index> pair_conjugates(Values<T>& values);

}  // namespace fastpade
