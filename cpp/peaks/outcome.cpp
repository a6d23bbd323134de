// The fit of each signal: its amounts, their errors, and whether to trust them.
#include "peaks/verdict.hpp"
#include "support/control.hpp"

namespace fastpade::peaks {
namespace {

Outcome nothing(Verdict verdict) {
    Outcome outcome;
    outcome.verdict = verdict;
    return outcome;
}

RealVector deviations(const RealTable& covariance) {
    return covariance.diagonal().cwiseMax(0).cwiseSqrt();
}

RealTable propagated(const RealTable& rows, const RealTable& covariance) {
    const RealTable half = rows * covariance;
    return half * rows.transpose();
}

// A name's place, width and phase are the means over its peaks, by their amplitudes.
void describe_lines(const Parameters& known, const Point& point, const RealTable& spread,
                    double water_gauss, Outcome& out) {
    const RealTable& sums = known.sums;
    const RealVector sizes =
        point.amplitudes.array().abs() + std::sqrt(std::numeric_limits<double>::min());
    const RealTable shares = (sums * sizes).cwiseInverse().asDiagonal() * sums * sizes.asDiagonal();
    const auto mean = [&](const RealVector& values) -> RealVector { return shares * values; };
    const RealVector gauss = known.values(point.unknowns, kGauss).array() + water_gauss;
    const RealVector phase = known.values(point.unknowns, kPhase);
    out.frequency = to_list(mean(known.values(point.unknowns, kFrequency)));
    out.frequency_error =
        to_list(deviations(propagated(shares * known.slopes(kFrequency), spread)));
    out.linewidth =
        to_list(mean(known.values(point.unknowns, kLorentz).binaryExpr(gauss, &full_width)));
    out.phase = to_list(
        mean(phase.array().sin()).binaryExpr(mean(phase.array().cos()), [](double y, double x) {
            return std::atan2(y, x);
        }));
}

Outcome outcome_of(const Posterior& posterior, const Minimum& found, int power,
                   const std::optional<WaterShape>& water) {
    const Plan& plan = posterior.plan;
    const Parameters& known = posterior.known;
    const Point& point = found.point;
    const RealTable& sums = known.sums;
    const RealTable slopes = sums * known.slopes(kAmplitude);
    const auto [fitted, assumed] = covariance(posterior, found);
    const RealTable spread = fitted + assumed;
    const RealTable joint = propagated(slopes, spread);
    const RealVector error = deviations(joint);
    const double variance = noise_in(posterior, found);
    const double misfit = point.residual.squaredNorm() / plan.freedom / variance;
    // Amplitudes that a prior forces far from the data's overflow.
    if (!joint.allFinite() || !std::isfinite(misfit)) return nothing(Verdict::kUnsettled);

    Outcome out;
    out.verdict = verdict_of(posterior, found, deviations(propagated(slopes, fitted)));
    const auto unscaled = [power](double value) { return std::ldexp(value, -power); };
    out.amplitude = to_list(RealVector(sums * point.amplitudes).unaryExpr(unscaled));
    out.error = to_list(error.unaryExpr(unscaled));
    const RealVector inverse = (error.array() > 0).select(error.cwiseInverse(), 1);
    RealTable correlation = inverse.asDiagonal() * joint * inverse.asDiagonal();
    correlation.diagonal().setOnes();
    out.correlation = to_list(correlation);
    out.values = to_list(known.values(point.unknowns));
    std::transform(out.values.begin(), out.values.begin() + known.peaks, out.values.begin(),
                   unscaled);
    describe_lines(known, point, spread, water ? water->squared_gauss * (1 + out.values.back()) : 0,
                   out);
    const RealVector reported =
        point.amplitudes.cwiseProduct(sums.colwise().maxCoeff().transpose());
    const double tallest =
        posterior.window.tallest(posterior.window.transform(point.lines) * reported);
    const double none = std::numeric_limits<double>::quiet_NaN();
    out.scalars = {misfit, unscaled(std::sqrt(variance)), tallest / std::sqrt(variance / 2),
                   water ? water->amplitude : none, water ? water->amplitude_error : none};
    return out;
}

Outcome fit_signal(const Plan& plan, const Window& window, const Samples& samples,
                   const Samples& reference) {
    if (samples.real().isZero(0) && samples.imag().isZero(0)) return nothing(Verdict::kEmpty);
    std::optional<WaterShape> water;
    if (reference.size() > 0) {
        water = water_shape(reference, plan.water_dwell, plan.model);
        if (!water) return nothing(Verdict::kNoWater);
    }
    const int power = -exponent_of(samples);
    const Posterior posterior(plan, window, scaled_by(samples, power), power, water);
    try {
        const Minimum found = [&] {
            const FlushSubnormals flush;  // of lines that have decayed
            return search(posterior);
        }();
        return outcome_of(posterior, found, power, water);
    } catch (const Indefinite&) {
        return nothing(Verdict::kUnsettled);
    }
}

}  // namespace

std::vector<Outcome> fit_signals(const Plan& plan, const Dense<double>& signals,
                                 const Dense<double>& waters) {
    const Window window(plan);
    std::vector<Outcome> outcomes;
    for (Index j = 0; j < signals.cols; ++j) {
        checkpoint();
        outcomes.push_back(fit_signal(plan, window, view(signals).col(j),
                                      waters.cols > 0 ? Samples(view(waters).col(j)) : Samples()));
    }
    return outcomes;
}

}  // namespace fastpade::peaks
