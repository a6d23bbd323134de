#include "peaks/verdict.hpp"

#include "noise/screens.hpp"

namespace fastpade::peaks {
namespace {

// What a fit leaves counts against the prior's tolerance only beyond this many deviations.
constexpr double kSignificant = 5;
// Soft priors are rough, so a value may be several deviations off. This many is a contradiction.
constexpr double kContradicted = 7;
// Noise alone, searched over shift and phase, gives some peak up to this many errors.
constexpr double kFound = 4;
// So many names should show, even at this share of the prior's amplitudes, before one is too few.
constexpr Index kPattern = 3;
constexpr double kLeastShare = 0.5;
// A name is part of the pattern if the prior gives it this share of the largest.
constexpr double kMajor = 0.2;
// A Fourier bin above this many times the noise's mean holds a line that the prior lacks. It takes
// so many bins to know that mean.
constexpr double kLineBin = 6;
constexpr Index kFewestToTrim = 32;

Indices sliding_shifts(const Parameters& known) {
    return indices_where(known.size(), [&](Index i) {
        return known.held[i] == 0 && known.shared[i] != 0 && known.kind[i] == kFrequency;
    });
}

// Whether the fit broke a soft prior, or pushed the whole pattern against a bound.
bool is_strained(const Parameters& known, const Minimum& found) {
    const RealVector& unknowns = found.point.unknowns;
    for (const Index i : sliding_shifts(known)) {
        if (unknowns[i] == known.low[i] || unknowns[i] == known.high[i]) return true;
    }
    return (known.departures(unknowns).array().abs() >
            kContradicted * found.weights.deviation.array())
        .any();
}

// 1 for each of the amounts that is more than noise gives.
Eigen::ArrayXd standing_out(const RealVector& amounts, const RealVector& errors) {
    return (amounts.array().abs() > kFound * errors.array()).cast<double>();
}

// The energy of the residual beyond the noise's, or 0 if chance explains it.
double unexplained(const Posterior& posterior, const Minimum& found, double variance) {
    const double freedom = posterior.plan.freedom;
    const double excess = found.point.residual.squaredNorm() - freedom * variance;
    // The sum and the estimate of the variance both scatter.
    return excess > kSignificant * variance * std::sqrt(3 * freedom) ? excess : 0;
}

// Whether at most one of the prior's major names is found, where its amplitudes say that several
// would show. A pattern that slides fits any lone line, such as water on a wrong axis. A molecule
// and its total count as two if they leave only noise, as in a phantom.
bool rests_on_one_name(const Posterior& posterior, const Minimum& found, const RealVector& errors) {
    const Parameters& known = posterior.known;
    const RealVector amounts = known.sums * found.point.amplitudes;
    const RealVector sizes = known.usual.cwiseAbs();
    if (sizes.minCoeff() == sizes.maxCoeff() || sliding_shifts(known).empty()) return false;
    const RealVector usual = known.sums * sizes;
    const Eigen::ArrayXd seen = standing_out(amounts, errors);
    const Indices major = indices_where(
        usual.size(), [&](Index k) { return seen[k] * usual[k] > kMajor * usual.maxCoeff(); });
    const RealTable overlaps = gram_of(known.sums(major, Eigen::all).transpose());
    if ((overlaps.array() == 0).any()) return false;
    if (major.size() > 1 && unexplained(posterior, found, noise_in(posterior, found)) == 0)
        return false;
    const double scale = (seen * amounts.array().abs()).sum() / (seen * usual.array()).sum();
    return standing_out(usual * scale * kLeastShare, errors).sum() >= kPattern;
}

}  // namespace

double noise_in(const Posterior& posterior, const Minimum& found) {
    if (posterior.plan.noise) return posterior.least_variance;
    const Signals decay = posterior.window.decay(found.point.residual);
    // The transform of a cut spectrum wraps some of the start round to the end.
    const Index count = decay.rows() - decay.rows() / 16 - decay.rows() / 2;
    const Fourier fourier(count);
    const Signals spectrum =
        fourier.bins_of(decay.middleRows(decay.rows() / 2, count), fourier.all_bins());
    const MeanPower power = mean_power(spectrum.data(), count, kLineBin);
    const double level = count < kFewestToTrim ? power.whole : power.trimmed;
    return std::max(level / static_cast<double>(count), posterior.rounding);
}

bool falls_short(const Posterior& posterior, const Minimum& found) {
    const RealVector& residual = found.point.residual;
    const double freedom = posterior.plan.freedom;
    const double share = posterior.plan.tolerance;
    const double variance = noise_in(posterior, found);
    const double signal = posterior.data.squaredNorm() - freedom * variance;
    return unexplained(posterior, found, variance) > share * share * std::max(signal, 0.0) ||
           posterior.window.tallest(residual) > share * posterior.window.tallest(posterior.data) +
                                                    kSignificant * std::sqrt(variance);
}

Verdict verdict_of(const Posterior& posterior, const Minimum& found, const RealVector& errors) {
    const Parameters& known = posterior.known;
    const RealVector amounts = known.sums * found.point.amplitudes;
    if (standing_out(amounts, errors).sum() == 0) return Verdict::kNotFound;
    if (falls_short(posterior, found)) return Verdict::kMisfit;
    if (is_strained(known, found) || rests_on_one_name(posterior, found, errors)) {
        return Verdict::kStrained;
    }
    return found.converged ? Verdict::kGood : Verdict::kUnsettled;
}

}  // namespace fastpade::peaks
