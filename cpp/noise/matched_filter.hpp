// What one more line would take from a residual, by a bank of matched filters.
#pragma once

#include "support/types.hpp"

namespace fastpade {

struct FilterBank {
    std::vector<double> rates;  // of decay, a sample
    double lifetimes;           // A filter is cut off after half to all of this many.
};

// At evenly spaced frequencies from 0 up: a power of two of them, and at least two a sample.
struct MatchedGains {
    std::vector<double> gains;  // the most that any rate takes
    std::vector<double> rates;  // that rate
};

// For a line that `signals` residuals of `size` samples share. `sample_weights` is
// empty, or holds one row for all the signals, or one for each.
MatchedGains matched_gains(const Complex<double>* residuals, Index signals, Index size,
                           const std::vector<double>& sample_weights, const FilterBank& bank);

// The squared moduli of the Fourier transform over the number of samples, at the same frequencies.
std::vector<double> periodogram(const Values<double>& x);

}  // namespace fastpade
