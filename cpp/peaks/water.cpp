// The line shape that an unsuppressed water signal shows.
#include "peaks/shapes.hpp"

namespace fastpade::peaks {
namespace {

// Seconds. Cubics over this time follow any usable shim, and average the noise out.
constexpr double kSmoothing = 0.008;
// The reference is trusted while it stands this far above its smoothed noise, and above this share
// of its start, below which the metabolites in it would show.
constexpr double kAboveNoise = 8;
constexpr double kAboveMetabolites = 3e-3;

// The mean turn from one sample to the next, in radians.
double mean_turn(const Samples& x) {
    return std::arg(x.head(x.size() - 1).dot(x.tail(x.size() - 1)));
}

// Third differences remove the slow water, and leave 20 times the variance of white noise.
double roughness(const Samples& x) {
    List power;
    for (Index n = 3; n < x.size(); ++n) {
        power.push_back(squared(x[n] - 3.0 * x[n - 1] + 3.0 * x[n - 2] - x[n - 3]));
    }
    const auto median = power.begin() + length(power) / 2;
    std::nth_element(power.begin(), median, power.end());
    return std::sqrt(*median / (20 * std::log(2.0)));
}

// Row j weights `size` samples to give the value at j of their best cubic (Savitzky and Golay).
RealTable cubic_weights(Index size) {
    RealTable powers = RealTable::Ones(size, 4);
    for (Index k = 1; k < powers.cols(); ++k) {
        powers.col(k) = powers.col(k - 1).cwiseProduct(RealVector::LinSpaced(size, -1, 1));
    }
    return powers * NormalEquations(gram_of(powers)).inverse() * powers.transpose();
}

Samples smoothed(const Samples& x, const RealTable& weights) {
    const Index size = weights.rows();
    Samples out = Samples::Zero(x.size());
    for (Index n = 0; n < x.size(); ++n) {
        const Index first = std::clamp<Index>(n - size / 2, 0, x.size() - size);
        for (Index j = 0; j < size; ++j) out[n] += weights(j, n - first) * x[first + j];
    }
    return out;
}

// The water's own exponential decay, a sample. A shim starts its decay without slope, so this is
// the a of the best a n + b n^2 for the logarithm of the first part.
double own_decay(const Samples& shape, OwnDecay rule) {
    const RealVector fall = shape.cwiseAbs2().array().log() / -2;
    Index count = Interpolation::kNodes;
    while (count < fall.size() && fall[count] < 1) ++count;
    RealTable powers(count, 2);
    powers.col(0) = times_of({0, 1, count});
    powers.col(1) = powers.col(0).cwiseAbs2();
    double decay = NormalEquations(gram_of(powers)).solve(powers.transpose() * fall.head(count))[0];
    if (rule == OwnDecay::kSlowestMean) decay = std::numeric_limits<double>::infinity();
    // What is left must never grow. The first tenth is too short to show a mean decay.
    for (Index n = std::max<Index>(fall.size() / 10, 1); n < fall.size(); ++n) {
        decay = std::min(decay, fall[n] / static_cast<double>(n));
    }
    return decay > 0 ? decay : 0;
}

// The shape at the times of `sampling`. Beyond its end it goes on as its last third does.
Samples resampled(const Samples& shape, double dwell, Sampling sampling) {
    const Samples late = shape.tail(shape.size() / 3);
    const double ratio = std::abs(late[late.size() - 1]) / std::max(std::abs(late[0]), 1e-300);
    const Complex<double> rate(
        std::min(std::log(ratio), 0.0) / static_cast<double>(late.size() - 1), mean_turn(late));
    Samples out(sampling.samples);
    for (Index n = 0; n < sampling.samples; ++n) {
        const double place = static_cast<double>(n) * sampling.step / dwell;
        const double beyond = place - static_cast<double>(shape.size() - 1);
        out[n] = beyond > 0 ? shape[shape.size() - 1] * std::exp(rate * beyond)
                            : Interpolation(place, shape.size()).of(shape.data());
    }
    return out;
}

}  // namespace

std::optional<WaterShape> water_shape(const Samples& reference, double dwell, Sampling sampling,
                                      OwnDecay rule) {
    if (reference.size() < 2 * Interpolation::kNodes) return {};
    const int power = exponent_of(reference);
    Samples water = scaled_by(reference, -power);
    const double turn = mean_turn(water);
    for (Index n = 0; n < water.size(); ++n) {
        water[n] *= std::polar(1.0, -turn * static_cast<double>(n));
    }
    double noise = roughness(water);
    double first_noise = noise;
    constexpr Index kMaxSmoothingSamples = 1024;  // bounds the table of weights
    const auto most = static_cast<double>(std::min(water.size() / 4, kMaxSmoothingSamples));
    const Index size = std::lround(std::min(kSmoothing / dwell, most)) | 1;
    if (size > 4) {
        const RealTable weights = cubic_weights(size);
        water = smoothed(water, weights);
        first_noise *= weights.col(0).norm();
        noise *= weights.col(size / 2).norm();
    }
    const double first = std::abs(water[0]);
    const double floor = std::max(kAboveNoise * noise, kAboveMetabolites * first);
    Index trusted = water.size();
    while (trusted > 0 && squared(water[trusted - 1]) <= floor * floor) --trusted;
    if (first <= 2 * floor || trusted <= Interpolation::kNodes) return {};
    Samples shape = water.head(trusted) / water[0];
    const double decay = own_decay(shape, rule);
    double gauss = 0;
    for (Index n = 1; n < trusted; ++n) {
        shape[n] *= std::exp(decay * static_cast<double>(n));
        if (gauss == 0 && squared(shape[n]) < 0.25) {
            gauss = std::log(4.0) / (kPi * static_cast<double>(n) * dwell);
        }
    }
    const double back = std::exp(decay * sampling.start / dwell);
    return WaterShape{resampled(shape, dwell, sampling), gauss * gauss, decay / (kPi * dwell),
                      std::ldexp(first * back, power),
                      std::ldexp(first_noise * back / std::sqrt(2.0), power)};
}

}  // namespace fastpade::peaks
