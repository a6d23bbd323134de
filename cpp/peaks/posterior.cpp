#include "peaks/posterior.hpp"

namespace fastpade::peaks {
namespace {

// A residual below this share of the data counts as rounding, so that exact data converge too.
constexpr double kExact = 1e-9;
// The early part of the record holds this share of the model's energy, and at least so many
// samples. There lie the amplitudes' information, and the faults of the model.
constexpr double kEarlyEnergy = 0.95;
constexpr Index kMinEarlySamples = 32;
// The step of the central difference that gives the slope in time, in samples.
constexpr double kDifference = 1e-3;

// The water's Lorentzian width beyond that of its T2 in a brain, which is about 95 ms at 1.5 T, 75
// ms at 3 T and 45 ms at 7 T. It comes from the field, as in iron-rich tissue, and so widens every
// line.
double beyond_relaxation(const WaterShape& water, double mhz) {
    return std::max(water.lorentz - (2.3 + 0.016 * mhz), 0.0);
}

// The sum of the lines, each times its amplitude.
Samples summed(const Signals& lines, const RealVector& amplitudes) {
    Samples sum = Samples::Zero(lines.rows());
    for (Index k = 0; k < lines.cols(); ++k) sum += lines.col(k) * amplitudes[k];
    return sum;
}

}  // namespace

Parameters::Parameters(const Design& design, int power, double wider)
    : peaks((length(design.offset) - kCommonValues) / kDelay),
      sums(to_table(design.sums, length(design.sums) / peaks, peaks)),
      mapping(to_table(design.mapping, length(design.offset), length(design.start))),
      offset(to_vector(design.offset)),
      start(to_vector(design.start)),
      low(to_vector(design.low)),
      high(to_vector(design.high)),
      kind(design.kind.begin(), design.kind.end()),
      shared(to_vector(design.shared)),
      held(to_vector(design.held)),
      fitted(indices_where(size(), [&](Index i) { return design.held[i] == 0; })),
      soft(to_table(design.soft, length(design.target), length(design.start))),
      target(to_vector(design.target)),
      deviation(to_vector(design.deviation)),
      relative(to_vector(design.relative)),
      subject(design.subject.begin(), design.subject.end()) {
    for (Index i = 0; i < size(); ++i) {
        for (Index row = 0; row < mapping.rows(); ++row) {
            if (mapping(row, i) != 0) ties.push_back({row, i, mapping(row, i)});
        }
    }
    typical = values(start, kAmplitude);
    const auto scale = [power](double& value) { value = std::ldexp(value, power); };
    for (Index k = 0; k < peaks; ++k) scale(offset[k]);
    for (Index i = 0; i < size(); ++i) {
        if (kind[i] != kAmplitude) continue;
        for (RealVector* each : {&start, &low, &high, &held}) scale((*each)[i]);
    }
    for (Index s = 0; s < target.size(); ++s) {
        if (kind[subject[s]] == kLorentz) target[s] += wider * shared[subject[s]];
        if (kind[subject[s]] != kAmplitude) continue;
        scale(target[s]);
        if (relative[s] == 0) scale(deviation[s]);
    }
}

RealVector Parameters::values(const RealVector& unknowns) const {
    RealVector all = offset;
    for (const Tie& tie : ties) all[tie.value] += tie.factor * unknowns[tie.unknown];
    return all;
}

Posterior::Posterior(const Design& design, const Window& window, const Samples& samples, int power,
                     const std::optional<WaterShape>& water)
    : design(design),
      window(window),
      parameters(design, power, water ? beyond_relaxation(*water, design.mhz) : 0),
      data(window.without_baseline(window.transform(samples))),
      rounding(kExact * kExact * samples.squaredNorm() / static_cast<double>(samples.size())),
      least_variance(std::max(
          std::pow(std::min(std::ldexp(design.noise.value_or(0), power), 1e100), 2), rounding)),
      shapes_(design.patterns, design.model, water),
      linear_(indices_where(parameters.size(), [&](Index i) {
          return parameters.kind[i] == kAmplitude && design.held[i] == 0;
      })) {}

Point Posterior::point(RealVector unknowns, const Weights* weights) const {
    Point found;
    found.lines = lines(unknowns);
    found.columns = window.without_baseline(window.transform(found.lines));
    unknowns(linear_).setZero();
    const RealTable members = parameters.derivatives(kAmplitude)(Eigen::all, linear_);
    const RealVector left = data - found.columns * parameters.values(unknowns, kAmplitude);
    RealTable matrix = members.transpose() * gram_of(found.columns) * members;
    RealVector slope = members.transpose() * (found.columns.transpose() * left);
    const RealVector departures = parameters.departures(unknowns);
    for (Index s = 0; weights != nullptr && s < departures.size(); ++s) {
        if (parameters.kind[parameters.subject[s]] != kAmplitude) continue;
        const double scale = std::sqrt(weights->variance / 2) / weights->deviation[s];
        const RealVector row = parameters.soft(s, linear_) * scale;
        matrix.noalias() += row * row.transpose();
        slope += row * (departures[s] * scale);
    }
    unknowns(linear_) =
        bounded_minimum(matrix, slope, parameters.low(linear_), parameters.high(linear_));
    found.amplitudes = parameters.values(unknowns, kAmplitude);
    found.residual = data - found.columns * found.amplitudes;
    found.unknowns = std::move(unknowns);
    return found;
}

double Posterior::cost(const Point& point, const Weights& weights) const {
    return 2 * point.residual.squaredNorm() / weights.variance +
           parameters.departures(point.unknowns).cwiseQuotient(weights.deviation).squaredNorm();
}

Weights Posterior::weights(const Point& point) const {
    RealTable both(data.size(), 2);
    both << point.residual, data - point.residual;
    const RealTable power = window.decay(both).cwiseAbs2();
    // The transform of a cut spectrum wraps some of the start round to the end.
    const Index count = power.rows() - (power.rows() + 7) / 8;
    double missing = kEarlyEnergy * power.col(1).head(count).sum();
    Index early = 0;
    while (early < count && (missing -= power(early, 1)) > 0) ++early;
    early = std::min(std::max(early, kMinEarlySamples), power.rows());
    Weights found{std::max({power.col(0).sum() / design.degrees_of_freedom,
                            power.col(0).head(early).mean(), least_variance}),
                  parameters.deviation};
    // A tie to a peak that is absent is as uncertain as the noise makes that peak.
    const double energy = point.columns.squaredNorm() / static_cast<double>(parameters.peaks);
    const double least = std::sqrt(found.variance / std::max(energy, rounding));
    const RealVector departures = parameters.departures(point.unknowns);
    for (Index s = 0; s < departures.size(); ++s) {
        if (parameters.relative[s] == 0) continue;
        found.deviation[s] *=
            std::hypot(point.unknowns[parameters.subject[s]] + departures[s], least);
    }
    return found;
}

// The model's derivatives in time by the delay, the eddy phases and the water's exponent.
Signals Posterior::common_slopes(const Point& point, const RealVector& values) const {
    Signals slopes = Signals::Zero(design.model.samples, kCommonValues);
    slopes.rightCols(kCommonValues - 1) =
        summed(point.lines, point.amplitudes).asDiagonal() * shapes_.log_slopes();
    if (std::count(parameters.kind.begin(), parameters.kind.end(), kDelay) == 0) return slopes;
    for (const double change :
         {kDifference * design.signal.step, -kDifference * design.signal.step}) {
        RealVector moved = values;
        moved[kDelay * parameters.peaks] += change;
        slopes.col(0) += summed(shapes_.lines(moved), point.amplitudes) / (2 * change);
    }
    return slopes;
}

RealTable Posterior::jacobian(const Point& point) const {
    const RealVector values = parameters.values(point.unknowns);
    const RealVector t = times_of(design.model, values[kDelay * parameters.peaks]);
    const RealVector squares = t.cwiseAbs2();
    // By its own frequency or widths, a peak's derivative is the peak times t or t^2.
    const RealTable by_time = window.transform(point.lines, &t);
    const RealTable by_square = parameters.derivatives(kGauss).isZero(0)
                                    ? RealTable()
                                    : window.transform(point.lines, &squares);
    const RealTable common = window.transform(common_slopes(point, values));
    const Index half = window.size();
    RealTable columns = RealTable::Zero(2 * half, parameters.size());
    for (const auto& [value, unknown, factor] : parameters.ties) {
        auto column = columns.col(unknown);
        const Index block = value / parameters.peaks;
        const Index k = value % parameters.peaks;
        const double size = factor * point.amplitudes[k];
        const auto add_times_i = [&](const RealTable& source, double scale) {
            column.head(half) -= scale * source.col(k).tail(half);
            column.tail(half) += scale * source.col(k).head(half);
        };
        if (block == kAmplitude) {
            column += factor * point.columns.col(k);
        } else if (block == kFrequency) {
            add_times_i(by_time, 2 * kPi * size);
        } else if (block == kLorentz) {
            column -= kPi * size * by_time.col(k);
        } else if (block == kGauss) {
            column -= kGaussRate * size * by_square.col(k);
        } else if (block == kPhase) {
            add_times_i(point.columns, size);
        } else {
            column += factor * common.col(value - kDelay * parameters.peaks);
        }
    }
    return window.without_baseline(std::move(columns));
}

Quadratic Posterior::quadratic(const Point& point, const Weights& weights) const {
    const RealTable columns = jacobian(point);
    const double scale = 2 / weights.variance;
    Quadratic found{gram_of(columns) * scale, columns.transpose() * point.residual * scale};
    const RealVector departures = parameters.departures(point.unknowns);
    for (Index s = 0; s < departures.size(); ++s) {
        const RealVector row = parameters.soft.row(s) / weights.deviation[s];
        found.slope += row * (departures[s] / weights.deviation[s]);
        for (Index i = 0; i < row.size(); ++i) {
            if (row[i] != 0) found.hessian.col(i) += row * row[i];
        }
    }
    return found;
}

RealVector Posterior::resolved_widths(const RealVector& unknowns) const {
    const RealVector widths = parameters.values(unknowns, kLorentz)
                                  .binaryExpr(parameters.values(unknowns, kGauss), &full_width);
    return widths.cwiseMax(1 / (design.signal.step * static_cast<double>(design.signal.samples)));
}

RealVector Posterior::inverse_squared_scales(const RealVector& unknowns) const {
    const RealVector widths = resolved_widths(unknowns);
    RealVector scales = RealVector::Ones(parameters.offset.size());
    scales.head(kPhase * parameters.peaks)
        << RealVector::Constant(parameters.peaks, std::numeric_limits<double>::infinity()),
        widths, widths, 2 * widths.cwiseAbs2();
    scales[kDelay * parameters.peaks] = 1 / widths.maxCoeff();
    RealVector found = RealVector::Zero(parameters.size());
    for (const auto& [value, unknown, factor] : parameters.ties) {
        found[unknown] = std::max(found[unknown], std::pow(factor / scales[value], 2));
    }
    return found;
}

}  // namespace fastpade::peaks
