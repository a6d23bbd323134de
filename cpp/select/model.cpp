#include "select/model.hpp"

#include "linalg/strips.hpp"
#include "select/priors.hpp"
#include "support/matrix.hpp"

namespace fastpade::selection {

Model::Model(const Problem& problem)
    : problem_(problem), is_real_(fastpade::is_real(problem.signals.data) && !is_sweep()) {
    const std::vector<double>& sample_weights = problem.sample_weights;
    total_ = length(sample_weights) - std::count(sample_weights.begin(), sample_weights.end(), 0.0);
    total_ *= size() * signals() / length(sample_weights);
    is_weighted_ =
        has_counts() || problem.basis ||
        std::count(sample_weights.begin(), sample_weights.end(), 1.0) < length(sample_weights);
    first_noise_ =
        has_counts() ? noise_of_means(first_means()) : with_whitening({{}, sample_weights});
}

bool Model::may_be_coloured() const {
    return problem_.colours.empty() && problem_.level != 0.0 && present() >= kMinColourSamples &&
           !is_nonstationary_;
}

SharedNoise Model::with_whitening(Noise noise) const {
    const Index rows = length(noise.sample_weights) / size();
    const Index groups = std::max(rows, length(problem_.colours));
    const Index members = signals() / groups;
    double amplified = 0;
    bool is_white = true;
    for (Index g = 0; g < groups; ++g) {
        const Values<double>& reflection = problem_.colours.empty()
                                               ? noise.colour.reflection
                                               : problem_.colours[g % length(problem_.colours)];
        const auto first = noise.sample_weights.begin() + g % rows * size();
        Dense<double> own(size(), members);
        std::copy_n(problem_.signals.column(g * members), own.data.size(), own.data.begin());
        noise.groups.push_back(
            {std::move(own), Whitening(reflection, {first, first + size()}), problem_.basis});
        const Whitening& whitening = noise.groups.back().whitening;
        noise.log_determinant += static_cast<double>(members) * whitening.log_determinant();
        amplified += static_cast<double>(members) * whitening.squared_norm();
        // An autoregression follows a steep spectrum with ripples, whose crests pass for lines.
        const auto coefficients =
            static_cast<double>(std::min(length(reflection), kMaxColourOrder));
        const double ripple = kRipplePenalty * coefficients * (1 - innovation_share(reflection));
        if (!noise.colour.is_fractional()) noise.ripple = std::max(noise.ripple, ripple);
        is_white = is_white && reflection.empty();
    }
    if (problem_.basis && problem_.basis->has_correlations()) {
        amplified = 0;
        for (const auto& entry : problem_.basis->decorrelation.data) amplified += squared(entry);
    }
    double squares = 0;
    for (const double each : noise.sample_weights) squares += each * each;
    noise.filter_gain = amplified / static_cast<double>(total_);
    noise.amplification = noise.filter_gain *
                          std::max(squares / static_cast<double>(noise.sample_weights.size()), 1.0);
    noise.is_plain = is_white && !is_weighted_ && signals() == 1 && !is_constrained();
    return std::make_shared<const Noise>(std::move(noise));
}

SharedNoise Model::noise_of(Colour colour) const {
    if (colour.is_white()) return first_noise_;
    if (!colour.is_fractional())
        return with_whitening({std::move(colour), problem_.sample_weights});
    SharedNoise& known = fractional_[colour.fraction];
    if (!known) known = with_whitening({std::move(colour), problem_.sample_weights});
    return known;
}

bool Model::adapt_to(const Candidate& fit) {
    if (!may_be_coloured()) return false;
    const auto before = std::pair(floor_, first_stationary_);
    // Beneath many lines lie weaker ones. They look like a hump of noise, but not in the late half.
    if (fit.order() > kManyLines && size() >= kLongRecord && !has_gaps() && !is_stationary_ &&
        !problem_.basis)
        first_stationary_ = size() / 2;
    if (fit.colour().is_steep()) {
        const double wanted = kColourFloor * mean_square(residual(fit));
        if (!floor_ || wanted < *floor_ / 4 || wanted > *floor_ * 4) floor_ = wanted;
    } else {
        floor_.reset();
    }
    return before != std::pair(floor_, first_stationary_);
}

double Model::mean_square(const Values<double>& residual) const {
    double energy = 0;
    for (Index first = 0; first < length(residual); first += length(problem_.sample_weights)) {
        for (Index n = 0; n < length(problem_.sample_weights); ++n) {
            energy += squared(residual[first + n] * problem_.sample_weights[n]);
        }
    }
    return energy / static_cast<double>(total_);
}

bool Model::is_below_given_level(const Values<double>& residual) const {
    const double level = problem_.level.value_or(0);
    return level > 0 && mean_square(residual) < kBelowGivenLevel * level * level;
}

Colour Model::colour_left_by(const Candidate& fit) const {
    const Values<double> left = residual(fit);
    if (is_below_given_level(left)) return {};
    return best_colour({left, problem_.sample_weights, size(), first_stationary_}, kMaxColourOrder,
                       floor_);
}

// Decaying lines take their share of the noise from the start, and leave dips in its spectrum.
Colour Model::colour_for_errors(const Candidate& fit) const {
    const Index first = has_gaps() ? 0 : std::min(size() / 2, kDepletedSamples * fit.order());
    return best_colour(
        {residual(fit), problem_.sample_weights, size(), std::max(first, first_stationary_)},
        kMaxColourOrder, floor_, kFinalCoefficientPenalty);
}

// Until there are lines, each count stands for its own mean.
std::vector<double> Model::first_means() const {
    std::vector<double> means;
    for (const auto& count : problem_.signals.data)
        means.push_back(std::max(count.real(), problem_.count_unit));
    return means;
}

SharedNoise Model::noise_of_means(const std::vector<double>& means) const {
    const double unit = problem_.count_unit;
    Noise noise{{}, means, means};
    for (Index at = 0; at < length(means); ++at) {
        noise.variances[at] = unit * std::max(means[at], kMinMeanCount * unit);
        noise.sample_weights[at] = sample_weight(at) != 0 ? 1 / std::sqrt(noise.variances[at]) : 0;
    }
    return with_whitening(std::move(noise));
}

SharedNoise Model::counting_noise(const Candidate& fit) const {
    const Values<double> left = residual(fit);
    std::vector<double> means(left.size());
    for (Index at = 0; at < length(left); ++at) {
        means[at] = problem_.signals.data[at].real() - left[at].real();
    }
    return noise_of_means(means);
}

Lines<double> Model::descend(Values<double> poles, const Noise& noise, double tolerance,
                             Index steps) const {
    if (!noise.is_plain) {
        return refine_weighted(noise.groups, std::move(poles), problem_.constraints, tolerance,
                               steps);
    }
    if (steps == 0) return project(problem_.signals.data, std::move(poles), Projection::kRough);
    return refine(problem_.signals.data, std::move(poles), tolerance, steps);
}

Values<double> Model::residual(const Candidate& fit) const {
    if (fit.noise->is_plain) return fit.lines.residual;
    if (is_sweep()) {
        // Only the whitened residual knows the delays.
        Values<double> left(fit.lines.residual.size());
        Index first = 0;
        for (const SignalGroup& group : fit.noise->groups) {
            for (Index s = 0; s < group.signals.cols; ++s, first += size())
                group.whitening.apply_inverse(&fit.lines.residual[first], &left[first]);
        }
        return left;
    }
    Values<double> left = unwhitened_residual(fit.noise->groups, fit.poles(), fit.lines.weights);
    for (Index at = 0; is_real_ && at < length(left); ++at) left[at].imag(0);
    return left;
}

const Dense<double>& Model::precision() const {
    if (precision_.rows > 0) return precision_;
    precision_ = Dense<double>(size(), size());
    const auto root = view(problem_.basis->decorrelation);
    in_strips(0, size(), [&](Index first, Index width) {
        const Index rows = size() - first;
        view(precision_).middleCols(first, width) =
            root.bottomRows(rows).adjoint() * root.block(first, first, rows, width);
    });
    return precision_;
}

// A step takes ten passes over the samples, a Cholesky factor, and the rows of the Gram matrix
// that have no closed form.
Index Model::affordable(double work, Index order, const Noise& noise, Index least,
                        Index most) const {
    const auto lines = static_cast<double>(order);
    double step = 1 + lines * (10 * static_cast<double>(size() * signals()) + lines * lines);
    for (const SignalGroup& group : noise.groups) {
        const Index rows = group.basis ? size() : group.whitening.steady_from();
        step += 3 * static_cast<double>(rows) * lines * lines;
    }
    return std::clamp(static_cast<Index>(work / step), least, most);
}

}  // namespace fastpade::selection
