// How far a fit can be trusted: its errors, and whether it describes its data.
#pragma once

#include "peaks/posterior.hpp"

namespace fastpade::peaks {

// Of the unknowns at a minimum.
struct Covariance {
    RealTable posterior;  // from the noise, the soft priors and the bounds
    RealTable assumed;    // from the uncertainty of what the prior takes as given
};

Covariance covariance(const Posterior& posterior, const Minimum& found);

// The variance of the noise: as given, or from the residual's later half, past the peaks.
double noise_variance(const Posterior& posterior, const Minimum& found);

// Whether more than noise is left, beyond the prior's tolerance: in all, or in one peak.
bool lacks_fit(const Posterior& posterior, const Minimum& found);

// The `errors` are those of the names, from the posterior alone.
Status status_of(const Posterior& posterior, const Minimum& found, const RealVector& errors);

}  // namespace fastpade::peaks
