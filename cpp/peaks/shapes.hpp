// Each peak's signal in time: its pattern, its decay, and what all peaks share.
#pragma once

#include "peaks/fourier.hpp"
#include "peaks/peaks.hpp"

namespace fastpade::peaks {

// A Gaussian line of full width G decays as exp(-kGaussRate (G t)^2). It is pi^2 / log(16).
inline constexpr double kGaussRate = 3.5597073312468757;

// The width of a Voigt line at half height, to 0.02 % (Olivero and Longbothum).
inline double full_width(double lorentz, double squared_gauss) {
    return 0.5346 * lorentz + std::sqrt(0.2166 * lorentz * lorentz + std::max(squared_gauss, 0.0));
}

inline RealVector times_of(Sampling sampling, double delay = 0) {
    const auto last = static_cast<double>(sampling.samples - 1);
    return RealVector::LinSpaced(sampling.samples, 0, last).array() * sampling.step +
           (sampling.start + delay);
}

// The power of two that brings the largest part of `x` into [0.5, 1), and `x` times 2^power.
int exponent_of(const Samples& x);
Samples scaled_by(const Samples& x, int power);

// Lagrange's polynomial through the samples around a place between them.
class Interpolation {
   public:
    static constexpr Index kNodes = 8;

    // Of `count` samples, which are at least kNodes.
    Interpolation(double place, Index count);

    [[nodiscard]] Complex<double> of(const Complex<double>* samples) const {
        Complex<double> sum;
        for (Index j = 0; j < kNodes; ++j) sum += weights_[j] * samples[first_ + j];
        return sum;
    }

   private:
    Index first_;
    std::array<double, kNodes> weights_{};
};

// The decay and phase that shim and eddy currents give every line. The water's own exponential
// decay, which the metabolites do not share, is divided out, as are its frequency and first phase.
struct WaterShape {
    Samples samples;       // on the model's time grid
    double squared_gauss;  // of a Gaussian line that halves as soon as this shape does
    double lorentz;        // the width in Hz of the exponential decay that was divided out
    double amplitude;      // of the water at time 0
    double amplitude_error;
};

// None if no line stands out of the noise of the reference, which starts when `sampling` does.
std::optional<WaterShape> water_shape(const Samples& reference, double dwell, Sampling sampling,
                                      OwnDecay rule = OwnDecay::kFirstSlope);

class Shapes {
   public:
    Shapes(const Patterns& patterns, Sampling sampling, const std::optional<WaterShape>& water);

    // Each peak at unit amplitude.
    [[nodiscard]] Signals lines(const RealVector& values) const;
    // The factor that all have in common.
    [[nodiscard]] Samples common(const RealVector& values) const;
    // The derivatives of that factor's logarithm by each eddy phase, and by the water's exponent.
    [[nodiscard]] const Signals& log_slopes() const { return log_slopes_; }

   private:
    void apply_patterns(double delay, Signals& lines) const;

    const Patterns& patterns_;
    Sampling sampling_;
    Samples water_;
    Signals log_slopes_;
};

}  // namespace fastpade::peaks
