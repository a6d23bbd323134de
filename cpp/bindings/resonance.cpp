// Magnetic resonance: the fit of known peaks, and distributions of relaxation times.
#include "bindings/convert.hpp"
#include "peaks/peaks.hpp"
#include "relaxation/relaxation.hpp"

namespace fastpade::bindings {
namespace {

std::vector<double> field_of(const py::handle& owner, const char* name) {
    return to_reals(owner.attr(name).cast<RealArray>());
}

// Whole numbers from `low` to below `high`.
std::vector<Index> indices_of(const std::vector<double>& values, Index low, Index high) {
    for (const double value : values) {
        require(static_cast<double>(low) <= value && value < static_cast<double>(high),
                "indices within their range");
    }
    return {values.begin(), values.end()};
}

peaks::Clock to_clock(const py::handle& clock) {
    const auto [start, step, samples] = clock.cast<std::tuple<double, double, Index>>();
    require(step > 0 && samples > 1, "a clock with a step and samples");
    return {start, step, samples};
}

Index peak_count(Index values) {
    const Index count = (values - peaks::kCommonValues) / peaks::kDelay;
    require(count > 0 && values == peaks::kDelay * count + peaks::kCommonValues,
            "five values a peak, and the common ones");
    return count;
}

peaks::Patterns to_patterns(const py::handle& table, peaks::Clock clock, Index count) {
    peaks::Patterns patterns{indices_of(field_of(table, "peaks"), 0, count),
                             to_dense<double>(table.attr("samples").cast<ComplexArray>()),
                             table.attr("oversampling").cast<Index>(),
                             table.attr("margin").cast<Index>(),
                             table.attr("delay").cast<double>()};
    require(patterns.margin == 0 ? patterns.oversampling == 1
                                 : patterns.margin >= 4 && patterns.oversampling > 0,
            "a margin to interpolate in, or no oversampling");
    require(patterns.samples.cols == length(patterns.peaks) &&
                patterns.samples.rows ==
                    patterns.oversampling * (clock.samples - 1) + 2 * patterns.margin + 1,
            "a pattern for each of its peaks, over the clock and the margins");
    return patterns;
}

peaks::Plan to_plan(const py::handle& source) {
    peaks::Plan plan{};
    const py::object known = source.attr("parameters");
    const py::object window = source.attr("window");
    const auto read = [&](const char* name, Index size) {
        peaks::List values = field_of(known, name);
        require(length(values) == size, "parameters of matching sizes");
        return values;
    };
    plan.offset = field_of(known, "offset");
    plan.start = field_of(known, "start");
    plan.target = field_of(known, "target");
    const Index count = peak_count(length(plan.offset));
    const Index unknowns = length(plan.start);
    const Index priors = length(plan.target);
    plan.mapping = read("mapping", length(plan.offset) * unknowns);
    plan.low = read("low", unknowns);
    plan.high = read("high", unknowns);
    plan.kind = read("kind", unknowns);
    plan.shared = read("shared", unknowns);
    plan.held = read("held", unknowns);
    plan.soft = read("soft", priors * unknowns);
    plan.deviation = read("deviation", priors);
    plan.relative = read("relative", priors);
    plan.subject = read("subject", priors);
    indices_of(plan.subject, 0, unknowns);
    plan.signal = to_clock(source.attr("clock"));
    plan.model = to_clock(window.attr("clock"));
    plan.patterns = to_patterns(source.attr("sampled"), plan.model, count);
    const Index samples = plan.signal.samples;
    if (!window.attr("bins").is_none()) {
        plan.bins = indices_of(field_of(window, "bins"), -samples, samples);
    }
    require(!plan.bins.empty() || plan.model.samples == samples, "bins, or the signal's clock");
    const Index size = plan.bins.empty() ? samples : length(plan.bins);
    plan.splines = field_of(window, "splines");
    plan.sums = field_of(source, "sums");
    require(size > 1 && length(plan.splines) % size == 0, "splines over the bins");
    require(!plan.sums.empty() && length(plan.sums) % count == 0, "sums of the peaks");
    plan.mhz = source.attr("mhz").cast<double>();
    plan.freedom = source.attr("freedom").cast<double>();
    plan.tolerance = source.attr("tolerance").cast<double>();
    if (!source.attr("noise").is_none()) plan.noise = source.attr("noise").cast<double>();
    plan.water_dwell = source.attr("water_dwell").cast<double>();
    return plan;
}

// A row for each result, with NaN where its list is empty.
template <class Result>
py::array rows_of(const std::vector<Result>& results, std::vector<double> Result::* field,
                  Index size) {
    RealArray rows({length(results), size});
    std::fill_n(rows.mutable_data(), rows.size(), std::numeric_limits<double>::quiet_NaN());
    for (Index j = 0; j < length(results); ++j) {
        std::copy((results[j].*field).begin(), (results[j].*field).end(), rows.mutable_data(j));
    }
    return rows;
}

py::dict bound_fit_peaks(const py::handle& source, const ComplexArray& samples,
                         const ComplexArray& references) {
    using peaks::Outcome;
    const peaks::Plan plan = to_plan(source);
    const Dense<double> signals = to_dense<double>(samples);
    const Dense<double> waters = to_dense<double>(references);
    require(signals.rows == plan.signal.samples, "signals on the plan's clock");
    require(waters.cols == 0 || waters.cols == signals.cols, "a reference for each signal");
    const auto found = run_released([&] { return peaks::fit_signals(plan, signals, waters); });
    const Index names = length(plan.sums) / peak_count(length(plan.offset));
    std::vector<Index> verdicts;
    verdicts.reserve(found.size());
    for (const Outcome& outcome : found) verdicts.push_back(static_cast<Index>(outcome.verdict));
    using py::literals::operator""_a;
    return py::dict("verdict"_a = to_array(verdicts),
                    "amplitude"_a = rows_of(found, &Outcome::amplitude, names),
                    "error"_a = rows_of(found, &Outcome::error, names),
                    "correlation"_a = rows_of(found, &Outcome::correlation, names * names),
                    "frequency"_a = rows_of(found, &Outcome::frequency, names),
                    "frequency_error"_a = rows_of(found, &Outcome::frequency_error, names),
                    "linewidth"_a = rows_of(found, &Outcome::linewidth, names),
                    "phase"_a = rows_of(found, &Outcome::phase, names),
                    "values"_a = rows_of(found, &Outcome::values, length(plan.offset)),
                    "scalars"_a = rows_of(found, &Outcome::scalars, peaks::kScalars));
}

py::array bound_peak_signals(const py::handle& table, const py::handle& times,
                             const RealArray& array, const ComplexArray& reference, double dwell,
                             bool by_slope) {
    const auto rule = by_slope ? peaks::OwnDecay::kFirstSlope : peaks::OwnDecay::kSlowestMean;
    const peaks::Clock clock = to_clock(times);
    const peaks::List values = to_reals(array);
    const peaks::Patterns patterns = to_patterns(table, clock, peak_count(length(values)));
    const Values<double> water = to_values<double>(reference);
    return to_array(run_released(
        [&] { return peaks::peak_signals(patterns, clock, values, water, dwell, rule); }));
}

py::tuple bound_distributions(const RealArray& directions, const RealArray& decays,
                              const RealArray& curves, bool try_pools) {
    require(directions.ndim() == 2 && decays.ndim() == 2 && curves.ndim() == 2, "three tables");
    require(directions.size() > 0 && decays.shape(1) > 1 &&
                decays.shape(0) == directions.shape(0) && curves.shape(1) == directions.shape(1),
            "decays and curves that match the directions");
    const relaxation::Kernel kernel{directions.shape(1), decays.shape(1), to_reals(directions),
                                    to_reals(decays)};
    const std::vector<double> rows = to_reals(curves);
    const auto found =
        run_released([&] { return relaxation::distributions(kernel, rows, try_pools); });
    std::vector<double> scalars;
    for (const auto& each : found) {
        scalars.insert(scalars.end(), {each.level, each.noise, each.is_of_pools ? 1.0 : 0.0});
    }
    return py::make_tuple(rows_of(found, &relaxation::Distribution::masses, kernel.points),
                          to_array(scalars).reshape({length(found), Index{3}}));
}

}  // namespace

void bind_resonance(py::module_& module) {
    module.def("fit_peaks", &bound_fit_peaks);
    module.def("peak_signals", &bound_peak_signals);
    module.def("relaxation_distributions", &bound_distributions);
}

}  // namespace fastpade::bindings
