// The colours that noise may have, and the penalty of each in the score.
#pragma once

#include <optional>

#include "support/types.hpp"

namespace fastpade::selection {

struct Colour {
    Values<double> reflection;  // none for white noise
    double penalty = 0;
    double gain = 0;      // what it takes from the score of the residual that it was estimated from
    double fraction = 0;  // the exponent d of fractional noise
    // The variance of the white noise that an autoregression was given beside the residual's own.
    double floor = 0;
    double floor_share = 0;  // of the two together

    [[nodiscard]] bool is_white() const { return reflection.empty(); }
    [[nodiscard]] bool is_fractional() const { return fraction > 0; }
    // The highest power over the mean, unless that is drift at frequency 0.
    [[nodiscard]] double peak() const;
    // Whether the noise is as good as absent from much of the spectrum.
    [[nodiscard]] bool is_steep() const;
};

// The share of the variance that prediction leaves.
double innovation_share(const Values<double>& reflection);

// Whether the first quarter has far more energy than the last, as lines have and noise has not.
bool fades(const Values<double>& residual);

// Signals of `size` samples, which count from `first` on, times their weights as in Problem.
struct Residuals {
    const Values<double>& samples;
    const std::vector<double>& sample_weights;
    Index size;
    Index first = 0;
};

// The colour with the best score: white, fractional noise, or an autoregression by Burg's method.
// Without a `floor` it takes a share of the residuals' variance. With a `coefficient_penalty`, each
// coefficient costs that in place of its Occam factor.
Colour best_colour(const Residuals& residuals, Index max_order, std::optional<double> floor,
                   double coefficient_penalty = 0);

}  // namespace fastpade::selection
