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
// It ends early once `patience` coefficients in a row have failed Schwarz's criterion.
BurgLattice burg(const Values<double>& x, const std::vector<double>& present, Index most,
                 double floor, Index patience);

// The filter that leaves the errors of prediction.
Values<double> error_filter(const Values<double>& reflection);

// That of each order from 0 on, scaled so that noise of unit variance leaves errors of the same.
std::vector<Values<double>> unit_filters(const Values<double>& reflection);

// Levinson's step: the prediction-error filter of the next order.
void extend_filter(Values<double>& filter, Complex<double> reflection);

// E u[n] conj(u[n - lag]) for each lag below `lags`, where u has unit variance.
Values<double> autocorrelation(const Values<double>& reflection, Index lags);

}  // namespace fastpade
