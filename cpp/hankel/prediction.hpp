// Linear prediction by truncated SVD: the denominators of Pade approximants.
#pragma once

#include "polynomial/roots.hpp"

namespace fastpade {

// Which singular values a solve keeps. The strictest of the three rules applies.
template <class T>
struct Truncation {
    Index rank = 0;     // at most this many; 0 for no limit
    Size<T> rcond = 0;  // those above this share of the largest
    Size<T> noise = 0;  // those that noise of this standard deviation does not explain
};

template <class T>
struct Prediction {
    Values<T> polynomial;  // in rising powers of z; its roots are the poles
    Index rank = 0;
    bool converged = true;
};

// Forward (FPT-): sum_j p[j] x[i + j] = 0 with p[degree] = 1, for every i that fits in x.
// Backward (FPT+): the same with p[0] = 1.
template <class T>
Prediction<T> predict(const Values<T>& x, Index degree, bool backward,
                      const Truncation<T>& truncation);

// The `rank` roots of the truncated prediction polynomial that belong to the signal.
template <class T>
Roots<T> prediction_poles(const Values<T>& x, Index degree, bool backward, Index rank);

}  // namespace fastpade
