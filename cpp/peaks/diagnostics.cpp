#include "peaks/diagnostics.hpp"

#include "noise/screens.hpp"

namespace fastpade::peaks {
namespace {

// What a fit leaves counts against the prior's tolerance only beyond this many deviations.
constexpr double kSignificant = 5;
// Soft priors are rough, so a value may be several deviations off. This many is a contradiction.
constexpr double kMaxPriorDeviations = 7;
// Noise alone, searched over shift and phase, gives some peak up to this many errors.
constexpr double kDetectionLimit = 4;
// So many names should show, even at this share of the prior's amplitudes, before one is too few.
constexpr Index kMinExpectedPeaks = 3;
constexpr double kMinShare = 0.5;
// A name is part of the pattern if the prior gives it this share of the largest.
constexpr double kMajorShare = 0.2;
// A Fourier bin above this many times the noise's mean holds a line that the prior lacks. It takes
// so many bins to know that mean.
constexpr double kOutlierPower = 6;
constexpr Index kMinBinsToTrim = 32;

Indices shared_shifts(const Parameters& parameters) {
    return indices_where(parameters.size(), [&](Index i) {
        return parameters.held[i] == 0 && parameters.shared[i] != 0 &&
               parameters.kind[i] == kFrequency;
    });
}

// Whether the fit broke a soft prior, or pushed the whole pattern against a bound.
bool conflicts_with_prior(const Parameters& parameters, const Minimum& found) {
    const RealVector& unknowns = found.point.unknowns;
    for (const Index i : shared_shifts(parameters)) {
        if (unknowns[i] == parameters.low[i] || unknowns[i] == parameters.high[i]) return true;
    }
    return (parameters.departures(unknowns).array().abs() >
            kMaxPriorDeviations * found.weights.deviation.array())
        .any();
}

// 1 for each of the amounts that is more than noise gives.
Eigen::ArrayXd significant(const RealVector& amounts, const RealVector& errors) {
    return (amounts.array().abs() > kDetectionLimit * errors.array()).cast<double>();
}

// The energy of the residual beyond the noise's, or 0 if chance explains it.
double unexplained(const Posterior& posterior, const Minimum& found, double variance) {
    const double degrees_of_freedom = posterior.design.degrees_of_freedom;
    const double excess = found.point.residual.squaredNorm() - degrees_of_freedom * variance;
    // The sum and the estimate of the variance both scatter.
    return excess > kSignificant * variance * std::sqrt(3 * degrees_of_freedom) ? excess : 0;
}

// Whether at most one of the prior's major names is found, where its amplitudes say that several
// would show. A pattern that slides fits any lone line, such as water on a wrong axis. A molecule
// and its total count as two if they leave only noise, as in a phantom.
bool has_single_peak(const Posterior& posterior, const Minimum& found, const RealVector& errors) {
    const Parameters& parameters = posterior.parameters;
    const RealVector amounts = parameters.sums * found.point.amplitudes;
    const RealVector sizes = parameters.typical.cwiseAbs();
    if (sizes.minCoeff() == sizes.maxCoeff() || shared_shifts(parameters).empty()) return false;
    const RealVector typical = parameters.sums * sizes;
    const Eigen::ArrayXd seen = significant(amounts, errors);
    const Indices major = indices_where(typical.size(), [&](Index k) {
        return seen[k] * typical[k] > kMajorShare * typical.maxCoeff();
    });
    const RealTable overlaps = gram_of(parameters.sums(major, Eigen::all).transpose());
    if ((overlaps.array() == 0).any()) return false;
    if (major.size() > 1 && unexplained(posterior, found, noise_variance(posterior, found)) == 0)
        return false;
    const double scale = (seen * amounts.array().abs()).sum() / (seen * typical.array()).sum();
    return significant(typical * scale * kMinShare, errors).sum() >= kMinExpectedPeaks;
}

}  // namespace

double noise_variance(const Posterior& posterior, const Minimum& found) {
    if (posterior.design.noise) return posterior.least_variance;
    const Signals decay = posterior.window.decay(found.point.residual);
    // The transform of a cut spectrum wraps some of the start round to the end.
    const Index count = decay.rows() - decay.rows() / 16 - decay.rows() / 2;
    const Fourier fourier(count);
    const Signals spectrum =
        fourier.bins_of(decay.middleRows(decay.rows() / 2, count), fourier.all_bins());
    const MeanPower power = mean_power(spectrum.data(), count, kOutlierPower);
    const double level = count < kMinBinsToTrim ? power.whole : power.trimmed;
    return std::max(level / static_cast<double>(count), posterior.rounding);
}

bool lacks_fit(const Posterior& posterior, const Minimum& found) {
    const RealVector& residual = found.point.residual;
    const double degrees_of_freedom = posterior.design.degrees_of_freedom;
    const double share = posterior.design.tolerance;
    const double variance = noise_variance(posterior, found);
    const double signal = posterior.data.squaredNorm() - degrees_of_freedom * variance;
    return unexplained(posterior, found, variance) > share * share * std::max(signal, 0.0) ||
           posterior.window.tallest(residual) > share * posterior.window.tallest(posterior.data) +
                                                    kSignificant * std::sqrt(variance);
}

Status status_of(const Posterior& posterior, const Minimum& found, const RealVector& errors) {
    const Parameters& parameters = posterior.parameters;
    const RealVector amounts = parameters.sums * found.point.amplitudes;
    if (significant(amounts, errors).sum() == 0) return Status::kNotFound;
    if (lacks_fit(posterior, found)) return Status::kMisfit;
    if (conflicts_with_prior(parameters, found) || has_single_peak(posterior, found, errors)) {
        return Status::kPriorConflict;
    }
    return found.converged ? Status::kGood : Status::kNotConverged;
}

}  // namespace fastpade::peaks
