// The test statistics of a residual. The caller holds their thresholds.
#pragma once

#include "support/types.hpp"

namespace fastpade {

struct MeanPower {
    double trimmed;
    double whole;
};

// The mean squared modulus of `count` Fourier bins: of those below `cut` times the mean of the
// noise, scaled back to that mean, and of all.
MeanPower mean_power(const Complex<double>* spectrum, Index count, double cut);

// The energy in equal stretches of the samples whose weight is not zero.
struct Stretches {
    Index size = 0;  // of each
    std::vector<double> whole;
    std::vector<double> trimmed;  // with no square above `cut` times its stretch's median
};

Stretches stretch_energies(const Values<double>& x, const std::vector<double>& sample_weights,
                           Index count, double cut);

struct Repeats {
    Index zeros = 0;
    Index extremes = 0;  // the most samples that share the top or bottom of a part, if it is not 0
};

Repeats repeats(const Values<double>& x);

// The energy of each line over that of `x`; or, if it is larger and the mean of `x` holds most of
// its energy, the same about their means. At least the share `min_varying` counts as varying.
std::vector<double> energy_ratios(const Values<double>& x, const Values<double>& poles,
                                  const Values<double>& weights, double min_varying);

}  // namespace fastpade
