#include "select/colour.hpp"

#include "noise/autoregression.hpp"
#include "noise/matched_filter.hpp"
#include "select/priors.hpp"
#include "support/matrix.hpp"

namespace fastpade::selection {
namespace {

// So many samples fix a colour to a per cent.
constexpr Index kEnoughSamples = 1 << 16;

// Residuals of one level, end to end with a missing sample between each two.
struct Joined {
    Values<double> samples;
    std::vector<double> present;
    double count = 0;
    double energy = 0;
    double share = 1;  // of all the samples
};

Joined joined(const Residuals& residuals) {
    const auto& [samples, sample_weights, size, first] = residuals;
    const Index signals = length(samples) / size;
    const Index stride = (length(samples) + kEnoughSamples - 1) / kEnoughSamples;
    const Index part = size - first;
    const Index taken = (signals + stride - 1) / stride;
    Joined all;
    all.samples.resize(taken * (part + 1) - 1);
    all.present.resize(all.samples.size());
    for (Index s = 0, at = 0; s < signals; s += stride, at += part + 1) {
        const double* own = &sample_weights[s * size % length(sample_weights) + first];
        for (Index n = 0; n < part; ++n) {
            all.samples[at + n] = samples[s * size + first + n] * own[n];
            all.present[at + n] = own[n] != 0 ? 1 : 0;
        }
        all.count += static_cast<double>(part - std::count(own, own + part, 0.0));
    }
    all.energy = view(all.samples).squaredNorm();
    all.share = static_cast<double>(part * taken) / static_cast<double>(samples.size());
    return all;
}

// Each coefficient k costs the Occam factor of a uniform prior. Its information is N / (1 - |k|^2).
Colour autoregression(const BurgLattice& lattice, double count, double coefficient_penalty) {
    Colour best;
    double gain = 0;
    double penalty = kColourPenalty;
    Index order = 0;
    for (Index m = 0; m < length(lattice.counts); ++m) {
        // Between close gaps there are too few runs of samples for a long filter.
        if (lattice.counts[m] < static_cast<double>(kErrorsPerCoefficient * (m + 1))) break;
        const double left = 1 - squared(lattice.reflection[m]);
        if (!(left > 0)) break;
        gain -= lattice.counts[m] * std::log(left);
        penalty += coefficient_penalty > 0 ? coefficient_penalty : std::log(count / left);
        if (gain - penalty > best.gain) {
            best.gain = gain - penalty;
            best.penalty = penalty;
            order = m + 1;
        }
    }
    best.reflection.assign(lattice.reflection.begin(), lattice.reflection.begin() + order);
    return best;
}

// Noise with the spectrum |f|^(-2 d) has the reflection coefficients -d / (m - d). Its gain is
// an estimate, since the filter runs over missing samples as if they were zero.
Colour fractional(const Joined& all, Index order, double d) {
    Colour colour{{}, kColourPenalty, 0, d};
    for (Index m = 1; m <= order; ++m) {
        colour.reflection.emplace_back(-d / (static_cast<double>(m) - d));
    }
    const Values<double> filter = error_filter(colour.reflection);
    Values<double> errors = all.samples;
    for (Index lag = 1; lag <= order; ++lag) {
        const double tap = filter[lag].real();
        for (Index n = lag; n < length(errors); ++n) errors[n] += tap * all.samples[n - lag];
    }
    double before = 0;
    double after = 0;
    for (Index n = 0; n < length(errors); ++n) {
        before += all.present[n] * squared(all.samples[n]);
        after += all.present[n] * squared(errors[n]);
    }
    colour.gain = (all.count - 1) * std::log(before / after) - colour.penalty;
    return colour;
}

}  // namespace

double innovation_share(const Values<double>& reflection) {
    double share = 1;
    for (const auto& coefficient : reflection) share *= 1 - squared(coefficient);
    return share;
}

bool Colour::is_steep() const { return innovation_share(reflection) * kSteepColour < 1; }

double Colour::peak() const {
    constexpr Index kLength = 512;
    Values<double> filter = error_filter(reflection);
    filter.resize(kLength);
    const std::vector<double> response = periodogram(filter);
    const double least = *std::min_element(response.begin(), response.end());
    return response[0] < 10 * least ? 0 : innovation_share(reflection) / (kLength * least);
}

bool fades(const Values<double>& residual) {
    double early = 0;
    double late = 0;
    for (Index n = 0; n < length(residual) / 4; ++n) {
        early += squared(residual[n]);
        late += squared(residual[length(residual) - 1 - n]);
    }
    return early > 5 * late;
}

Colour best_colour(const Residuals& residuals, Index max_order, std::optional<double> floor,
                   double coefficient_penalty) {
    const Joined all = joined(residuals);
    if (!(all.energy > 0)) return {};
    const Index order = std::min(max_order, static_cast<Index>(all.count) / kErrorsPerCoefficient);
    const double variance = all.energy / all.count;
    const double added = floor.value_or(kColourFloor * variance);
    const BurgLattice lattice = burg(all.samples, all.present, order, added, kIdleCoefficients);
    Colour best = autoregression(lattice, all.count, coefficient_penalty);
    // Fractional noise needs neighbours that correlate, and gains about that correlation's square.
    const double correlation = lattice.counts.empty() ? 0 : -lattice.reflection[0].real();
    if (coefficient_penalty == 0 && correlation > 0 &&
        all.count * correlation * correlation > kColourPenalty && !best.is_steep()) {
        for (const double d : {0.35, 0.49}) {
            Colour other = fractional(all, std::min(kFractionalOrder, residuals.size / 2), d);
            if (other.gain > best.gain) best = std::move(other);
        }
    }
    best.gain = (best.gain + best.penalty) / all.share - best.penalty;
    if (best.is_white() || best.is_fractional()) return best;
    best.floor = added;
    best.floor_share = added / (variance + added);
    return best;
}

}  // namespace fastpade::selection
