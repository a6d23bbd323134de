// A Pade approximant to sum(x[n] z^-n), from its denominator.
#pragma once

#include "support/types.hpp"

namespace fastpade {

template <class T>
struct Approximant {
    Values<T> numerator;  // in rising powers of 1 / z
    Values<T> poles;
    Values<T> weights;  // of the partial fractions weight / (1 - pole / z)
    Values<T> zeros;
    bool converged = true;
};

// `denominator` is in rising powers of 1 / z, and `head` holds the samples that the numerator
// matches: one more than its degree.
template <class T>
Approximant<T> approximant(const Values<T>& head, const Values<T>& denominator);

}  // namespace fastpade
