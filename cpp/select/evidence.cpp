#include "select/evidence.hpp"

#include "linalg/cholesky.hpp"
#include "select/priors.hpp"

namespace fastpade::selection {
namespace {

// Above the rounding errors of a Gram matrix, as a share of its diagonal.
constexpr double kGramRidge = 1e-12;
// A line that noise explains keeps a prior of this share of its mean square weight.
constexpr double kNarrowestPrior = 0.05;
// No gain within the arithmetic's floor may justify a line, whose cost is above this.
constexpr double kMinLineCost = 10;

double line_penalty(const Model& model, double width) {
    // Uneven samples are searched at fewer frequencies than their finest steps have room for.
    const double most = model.basis() != nullptr
                            ? static_cast<double>(kCyclesPerSample * model.present()) * kPi
                            : kPi / width;
    return std::log(std::min(kPi / width, most)) + kLinePenalty;
}

// The misfit that rounding alone leaves.
double rounding_misfit_in(const Problem& problem, const Noise& noise) {
    return kRoundingExcess * problem.total_rounding * noise.amplification;
}

// The errors of a periodic signal's rounding are lines themselves, but not the signal's. They can
// leave more than their expected misfit, though none is over half a unit: three variances.
bool is_bounded_by_rounding(const Problem& problem, const Lines<double>& lines) {
    if (!(lines.misfit <= 3 * problem.total_rounding)) return false;
    return std::all_of(lines.residual.begin(), lines.residual.end(), [&](const auto& sample) {
        return squared(sample) <= kRoundingBound * problem.coarsest_rounding;
    });
}

// Twice minus the logarithm of Poisson's likelihood, up to a constant. Below the least mean the
// variance is constant, and the likelihood goes on as a normal one.
double poisson_deviance(const Model& model, const Candidate& fit) {
    const Values<double> left = model.residual(fit);
    const double unit = model.problem().count_unit;
    double sum = 0;
    for (Index at = 0; at < length(left); ++at) {
        if (fit.noise->sample_weights[at] == 0) continue;
        const double count = model.problem().signals.data[at].real() / unit;
        const double mean = count - left[at].real() / unit;
        const double held = std::max(mean, kMinMeanCount);
        sum += 2 * (held - count) + (count > 0 ? 2 * count * std::log(count / held) : 0);
        sum += (mean - held) * (mean + held - 2 * count) / held;
    }
    return sum;
}

// Sets the variance and the deviance.
void weigh_residual(const Model& model, Candidate& fit) {
    const Problem& problem = model.problem();
    const Noise& noise = *fit.noise;
    if (model.has_counts()) {
        fit.variance = 1;
        fit.deviance = poisson_deviance(model, fit);
        return;
    }
    const double rounding = rounding_misfit_in(problem, noise);
    const bool is_rounding = !fit.is_coloured() && is_bounded_by_rounding(problem, fit.lines);
    const auto total = static_cast<double>(model.total());
    const double floor = model.floor().value_or(noise.colour.floor) * noise.filter_gain * total;
    const double misfit = floor + (is_rounding ? rounding : std::max(fit.lines.misfit, rounding));
    const Index unknowns = fit.order() * (model.signals() + 1) - model.held();
    const auto freedom = static_cast<double>(std::max<Index>(model.total() - unknowns, 1));
    const double least =
        std::max(problem.coarsest_rounding, problem.arithmetic_floor / kMinLineCost);
    fit.variance = std::max({problem.level ? *problem.level * *problem.level
                                           : misfit / freedom / problem.expected_share,
                             least * noise.amplification, std::numeric_limits<double>::min()});
    fit.deviance = misfit / fit.variance + noise.log_determinant +
                   total * problem.expected_share * std::log(fit.variance);
}

double log_determinant(const Cholesky<double>& factor) {
    const auto lower = factor.lower();
    double sum = 0;
    for (Index k = 0; k < lower.rows(); ++k) sum += std::log(lower.coeff(k, k).real());
    return 2 * sum;
}

// Integrates out the weights of one group, and returns what that adds to the score. With G the
// Gram matrix of the lines and A = I + P G P / v, a signal with the weights P u adds
// log det A + u^H (I - inv(A)) u. What the weights leave of the slopes goes to `curvature`.
double integrate_weights(const SignalGroup& group, const Complex<double>* first, Candidate& fit,
                         Matrix<double>& curvature) {
    const Index count = fit.order();
    const auto members = static_cast<double>(group.signals.cols);
    const Eigen::Map<const Matrix<double>> weights(first, count, group.signals.cols);
    Dense<double> gram = whitened_gram(group, fit.poles(), true);
    Matrix<double> units(count, group.signals.cols);
    std::vector<double> widths(count);
    for (Index k = 0; k < count; ++k) {
        const double square = weights.row(k).squaredNorm() / members / fit.variance;
        // Noise gives a weight a variance of its own, which is no part of the prior's.
        widths[k] = std::sqrt(std::max(kNarrowestPrior * square, square - 1 / gram(k, k).real()));
        units.row(k) =
            weights.row(k) * (widths[k] > 0 ? 1 / widths[k] / std::sqrt(fit.variance) : 0);
    }
    for (Index j = 0; j < 2 * count; ++j) {
        for (Index i = 0; i < 2 * count; ++i) {
            gram(i, j) = gram(i, j) * widths[i % count] * widths[j % count];
        }
        gram(j, j) = gram(j, j).real() * (1 + kGramRidge) + (j < count ? 1 : 0);
    }
    const Cholesky<double> factor(view(gram).topLeftCorner(count, count));
    if (!factor.definite()) return std::numeric_limits<double>::infinity();
    Matrix<double> inverse_root = Matrix<double>::Identity(count, count);
    in_strips(0, count, [&](Index at, Index width) {
        factor.lower().solveInPlace(inverse_root.middleCols(at, width));
    });
    const Matrix<double> shrunk = units - inverse_root.adjoint() * (inverse_root * units);
    const Matrix<double> half = inverse_root * view(gram).topRightCorner(count, count);
    const Matrix<double> slopes =
        view(gram).bottomRightCorner(count, count) - half.adjoint() * half;
    curvature += slopes.cwiseProduct(units.conjugate() * units.transpose());
    for (Index k = 0; k < count; ++k) {
        const double spread = inverse_root.col(k).squaredNorm();
        fit.gains[k] += shrunk.row(k).squaredNorm() / spread;
        fit.costs[k] -= members * std::log(spread);
    }
    return members * log_determinant(factor) + units.conjugate().cwiseProduct(shrunk).sum().real();
}

// Drift, the commonest colour, has most of its energy in one or two slow lines.
bool may_be_drift(const Model& model, const Candidate& fit, Complex<double> pole) {
    const bool is_slow = std::abs(std::arg(pole)) * static_cast<double>(model.extent()) < 2 * kPi;
    return (model.is_real() && pole.imag() == 0) || (is_slow && fit.is_coloured());
}

// The penalty of a line that resembles something that the model of the noise lacks.
double extra_penalty(const Model& model, const Candidate& fit, Complex<double> pole) {
    double penalty = fit.noise->ripple;
    if (may_be_drift(model, fit, pole)) penalty += kDriftPenalty;
    if (model.is_sweep()) {
        const Complex<double> rate = std::log(pole);
        // A sweep cannot tell a line that is narrower than its steps from an odd point.
        const double steps = std::abs(rate.real()) * static_cast<double>(model.extent()) / 2;
        penalty += kTransientPenalty * std::max(1 - steps, 0.0);
        return is_resolved(pole) ? penalty : penalty + kBackgroundPenalty;
    }
    // Few samples cannot tell a brief line from a few odd samples at their start.
    const bool is_short =
        model.present() < kMinColourSamples && !fit.noise->is_plain && model.basis() == nullptr;
    const double rate = std::min(std::abs(std::log(std::abs(pole))), 1.0);
    return is_short ? penalty + kTransientPenalty * rate * rate : penalty;
}

// The same for the poles, with their penalties. A pole that is held has none.
double integrate_poles(const Model& model, Candidate& fit, Matrix<double> curvature) {
    double penalties = 0;
    for (Index k = 0; k < fit.order(); ++k) {
        const double width = k < model.held() ? 0 : line_width(fit.poles()[k], model.extent());
        curvature.row(k) *= width;
        curvature.col(k) *= width;
        curvature(k, k) += 1;
        const double penalty = k < model.held() ? 0
                                                : line_penalty(model, width) +
                                                      extra_penalty(model, fit, fit.poles()[k]);
        fit.costs[k] += std::log(std::abs(curvature(k, k).real())) + penalty;
        penalties += penalty;
    }
    const Cholesky<double> factor(std::move(curvature));
    return factor.definite() ? log_determinant(factor) + penalties
                             : std::numeric_limits<double>::infinity();
}

// Lines may instead be a crowd: of one strength, and in one part of the band. They then save the
// rest of the band, and their K! labellings, but they share one prior for their weights.
double crowd_discount(const Model& model, const Candidate& fit) {
    std::vector<double> angles;
    double sum = 0;
    double logs = 0;
    for (Index k = model.held(); k < fit.order(); ++k) {
        const bool is_mirror = model.is_real() && fit.poles()[k].imag() < 0;
        if (is_mirror || may_be_drift(model, fit, fit.poles()[k])) continue;
        angles.push_back(std::arg(fit.poles()[k]));
        sum += 1 + fit.gains[k];
        logs += std::log1p(fit.gains[k]);
    }
    const auto count = static_cast<double>(angles.size());
    if (count < 3 || model.has_real_poles() || model.basis() != nullptr) return 0;
    std::sort(angles.begin(), angles.end());
    double span = angles.back() - angles.front();
    double orders = 0;
    for (Index k = 1; k < length(angles); ++k) {
        if (!model.is_real()) span = std::min(span, 2 * kPi - (angles[k] - angles[k - 1]));
        orders += std::log(static_cast<double>(k + 1));
    }
    // Lines are told apart only a Fourier bin from each other.
    const double band = model.is_real() ? kPi : 2 * kPi;
    span = std::max(span, count * 2 * kPi / static_cast<double>(model.size()));
    const double saved = orders + (count - 2) * std::max(std::log(band / span), 0.0);
    const double spread_penalty = static_cast<double>(model.signals()) * kSpreadPenalty *
                                  (count * std::log(sum / count) - logs);
    return std::max(saved - spread_penalty, 0.0) * (model.is_real() ? 2 : 1);
}

}  // namespace

Candidate scored(const Model& model, Lines<double> lines, SharedNoise noise) {
    Candidate fit{std::move(lines), std::move(noise)};
    const Index count = fit.order();
    fit.gains.resize(count);
    fit.costs.resize(count);
    weigh_residual(model, fit);
    double score = fit.deviance + fit.colour().penalty;
    if (count > 0) {
        Matrix<double> curvature = Matrix<double>::Zero(count, count);
        const Complex<double>* weights = fit.lines.weights.data();
        for (const SignalGroup& group : fit.noise->groups) {
            score += integrate_weights(group, weights, fit, curvature);
            weights += count * group.signals.cols;
        }
        score += integrate_poles(model, fit, std::move(curvature));
        score -= crowd_discount(model, fit);
    }
    if (std::isfinite(score)) fit.score = score;
    return fit;
}

// Noise alone gains one variance in each of S signals, give or take the root of S.
double threshold_gain(const Model& model, double width) {
    const double penalty = line_penalty(model, width);
    const double lone = penalty + 2 * std::log(penalty);
    const auto others = static_cast<double>(model.signals() - 1);
    return lone + others + std::sqrt(2 * others * lone);
}

// The variance of time in an undamped line, times its squared width, is a third.
double strong_line_cost(const Model& model, double log_gain) {
    return 1 + 2 * log_gain - std::log(3.0) + line_penalty(model, line_width(1, model.extent()));
}

bool is_clean(const Model& model, const Candidate& fit) {
    const Problem& problem = model.problem();
    const double floor = problem.arithmetic_floor * fit.noise->amplification;
    return fit.lines.misfit <= std::max(floor, rounding_misfit_in(problem, *fit.noise)) ||
           (!fit.is_coloured() && is_bounded_by_rounding(problem, fit.lines));
}

}  // namespace fastpade::selection

bool fastpade::is_rounding(const Problem& problem, const Values<double>& residual) {
    const Lines<double> lines{{}, {}, residual, view(residual).squaredNorm()};
    return lines.misfit <= selection::kRoundingExcess * problem.total_rounding ||
           selection::is_bounded_by_rounding(problem, lines);
}
