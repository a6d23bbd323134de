// Lines that are not the powers z^n of their poles at n = 0, 1, ..., or whose noise has a full
// matrix of correlations. With s = log z, a line is exp(s t) at any times t, or 1 / (i w - s) at
// the angular frequencies w of a sweep.
#pragma once

#include "support/types.hpp"

namespace fastpade {

struct Basis {
    // Times in steps from the earliest, or a sweep's frequencies from -1/2 to 1/2. In any order.
    std::vector<double> points;
    // The length of an evenly sampled record that resolves lines as finely.
    Index extent = 0;
    // The lower triangle that decorrelates the noise, once it is of one level. Empty for none.
    Dense<double> decorrelation{};
    // A sweep's first lines are its background: so many powers of the frequency. Zero for times.
    Index background = 0;
    // Each trace of a sweep has a factor exp(-i w d), with a delay d of its own within a few pi.
    bool has_delay = false;

    [[nodiscard]] bool is_sweep() const { return background > 0; }
    [[nodiscard]] bool has_correlations() const { return decorrelation.rows > 0; }
    // Whether the times are 0, 1, ..., so that the samples have a Hankel matrix.
    [[nodiscard]] bool is_even() const {
        for (Index n = 0; n < length(points); ++n) {
            if (points[n] != static_cast<double>(n)) return false;
        }
        return true;
    }
};

// Whether a sweep reaches the half-power band of a line, and is wider than that band.
inline bool is_resolved(Complex<double> pole) {
    const Complex<double> rate = std::log(pole);
    return std::abs(rate.real()) < 0.5 && std::abs(rate.imag()) <= 0.5 + std::abs(rate.real());
}

}  // namespace fastpade
