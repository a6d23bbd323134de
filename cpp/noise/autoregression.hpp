// Stationary noise as an autoregression, held as its reflection coefficients.
#pragma once

#include "support/types.hpp"

namespace fastpade {

struct BurgLattice {
    Values<double> reflection;
    std::vector<double> counts;  // how many prediction errors each coefficient rests on
};

// Burg's estimate up to the order `most`, from the runs of samples whose `present` is not zero.
// It acts as if white noise of the variance `floor` were added, which bounds the whitening gain.
BurgLattice burg(const Values<double>& x, const std::vector<double>& present, Index most,
                 double floor);

// White noise of this variance, plus this share of the residual's own.
struct WhiteFloor {
    double variance;
    double share;
};

struct ColourEvidence {
    Values<double> reflection;
    std::vector<double> drops;  // of the misfit, in variances, with each coefficient
    double variance;            // of the residual
};

// Burg's estimate for `residual` times `gains`, where a gain of zero marks a missing sample. It
// ends where fewer than `errors_a_coefficient` errors of prediction are left for each coefficient.
ColourEvidence colour_evidence(Values<double> residual, const std::vector<double>& gains,
                               Index most, WhiteFloor floor, double errors_a_coefficient);

// The filter that leaves the errors of prediction.
Values<double> error_filter(const Values<double>& reflection);

// That of each order from 0 on, scaled so that noise of unit variance leaves errors of the same.
std::vector<Values<double>> unit_filters(const Values<double>& reflection);

// Levinson's step: the prediction-error filter of the next order.
void extend_filter(Values<double>& filter, Complex<double> reflection);

// E u[n] conj(u[n - lag]) for each lag below `lags`, where u has unit variance.
Values<double> autocorrelation(const Values<double>& reflection, Index lags);

}  // namespace fastpade
