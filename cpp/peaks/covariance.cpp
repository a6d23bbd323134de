// The covariance of the unknowns at a minimum: from the noise, and from what the prior assumes.
#include "peaks/diagnostics.hpp"

namespace fastpade::peaks {
namespace {

// An unknown that nothing determines may be off by this many times its natural scale.
constexpr double kUndetermined = 100;
// Noise alone makes the data differ from an assumed value by up to this many errors.
constexpr double kChanceDeviations = 1.5;

// How the unknowns follow when the held one, i, is off by its uncertainty. One that the data pull
// away from is taken to be that much more uncertain.
RealVector fixed_value_sensitivity(const Parameters& parameters, const Minimum& found,
                                   const RealTable& fitted, Index i, double weak_prior) {
    const auto& [hessian, slope] = found.quadratic;
    RealVector move = -(fitted * hessian.col(i));
    move[i] += 1;
    // Along the move the data favour a change of slope / information, within a spread.
    const double information = move.dot(hessian * move) + weak_prior;
    const double spread = 1 / std::sqrt(std::max(information, std::numeric_limits<double>::min()));
    double pull = 0;
    for (Index j = 0; j < move.size(); ++j) {
        const double value = found.point.unknowns[j];
        if (j == i || (parameters.low[j] < value && value < parameters.high[j]))
            pull += move[j] * slope[j];
    }
    const double estimate = std::abs(pull) * spread * spread;
    // Weighed against the held deviation, this much of that change is to be expected. Where the two
    // contradict each other, it is all that chance cannot explain.
    const double held = parameters.held[i];
    const double expected = estimate * std::pow(held / std::hypot(held, spread), 2);
    return move * std::hypot(held, std::max(expected, estimate - kChanceDeviations * spread));
}

double shared_value(const Parameters& parameters, const RealVector& unknowns, Kind kind) {
    double sum = 0;
    for (Index i = 0; i < parameters.size(); ++i) {
        if (parameters.shared[i] != 0 && parameters.kind[i] == kind) sum += unknowns[i];
    }
    return sum;
}

// The same for the mean of soft prior s, on the Lorentzian width that all peaks share.
//
// The data hardly tell a Lorentzian's wings from macromolecules, so in noise the fit leans on that
// mean, and every amount with it. But such widths have a long tail, as in iron-rich tissue. So the
// mean is taken to be as uncertain as its deviation, and more by what the lines are wider than
// expected: the fit puts that down to the shim, and it may as well be Lorentzian.
RealVector width_prior_sensitivity(const Parameters& parameters, const Minimum& found,
                                   const RealTable& fitted, Index s) {
    const RealVector& unknowns = found.point.unknowns;
    const Index i = parameters.subject[s];
    const double deviation = found.weights.deviation[s];
    const RealVector move = fitted.col(i) / (deviation * deviation);
    // The data have this share in the width. Alone they would favour a change, within a spread.
    const double share = std::max(1 - move[i], std::numeric_limits<double>::epsilon());
    const double estimate = std::abs(parameters.departures(unknowns)[s]) / share;
    const double spread = std::sqrt(fitted(i, i) / share);
    const double gauss = shared_value(parameters, parameters.start, kGauss);
    const double expected = full_width(parameters.start[i], gauss);
    const double seen = full_width(unknowns[i], shared_value(parameters, unknowns, kGauss));
    // In deviations: how much more Lorentzian width would make the lines as wide as they are.
    const double excess =
        (seen - expected) / (full_width(parameters.start[i] + deviation, gauss) - expected);
    const double tail = deviation * std::hypot(1, std::max(excess, 0.0));
    const RealVector change = move * std::max(tail, estimate - kChanceDeviations * spread);
    // The amounts rise exponentially with the width, and so by more than their slope says.
    const double rise =
        (parameters.sums * (parameters.derivatives(kAmplitude) * change)).cwiseAbs().sum() /
        (parameters.sums * found.point.amplitudes).cwiseAbs().sum();
    return change * (rise > 0 ? std::expm1(std::min(rise, 1.0)) / std::min(rise, 1.0) : 1);
}

}  // namespace

Covariance covariance(const Posterior& posterior, const Minimum& found) {
    const Parameters& parameters = posterior.parameters;
    const RealVector weak_prior =
        posterior.inverse_squared_scales(found.point.unknowns) / (kUndetermined * kUndetermined);
    // Bounds count as priors with the variance of a uniform distribution between them.
    RealTable matrix = found.quadratic.hessian;
    matrix.diagonal().array() +=
        (12 / (parameters.high - parameters.low).array().square()).min(1e300) + weak_prior.array();
    const RealTable zeros = RealTable::Zero(parameters.size(), parameters.size());
    Covariance out{zeros, zeros};
    if (!parameters.fitted.empty()) {
        out.posterior(parameters.fitted, parameters.fitted) =
            NormalEquations(matrix(parameters.fitted, parameters.fitted)).inverse();
    }
    const auto add = [&](const RealVector& move) {
        out.assumed.noalias() += move * move.transpose();
    };
    for (Index i = 0; i < parameters.size(); ++i) {
        if (parameters.held[i] != 0)
            add(fixed_value_sensitivity(parameters, found, out.posterior, i, weak_prior[i]));
    }
    for (Index s = 0; s < length(parameters.subject); ++s) {
        const Index i = parameters.subject[s];
        if (parameters.shared[i] != 0 && parameters.kind[i] == kLorentz) {
            add(width_prior_sensitivity(parameters, found, out.posterior, s));
        }
    }
    return out;
}

}  // namespace fastpade::peaks
