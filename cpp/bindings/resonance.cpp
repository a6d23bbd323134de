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

peaks::Sampling to_sampling(const py::handle& sampling) {
    const auto [start, step, samples] = sampling.cast<std::tuple<double, double, Index>>();
    require(step > 0 && samples > 1, "a time grid with a step and samples");
    return {start, step, samples};
}

Index peak_count(Index values) {
    const Index count = (values - peaks::kCommonValues) / peaks::kDelay;
    require(count > 0 && values == peaks::kDelay * count + peaks::kCommonValues,
            "five values a peak, and the common ones");
    return count;
}

peaks::Patterns to_patterns(const py::handle& table, peaks::Sampling sampling, Index count) {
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
                    patterns.oversampling * (sampling.samples - 1) + 2 * patterns.margin + 1,
            "a pattern for each of its peaks, over the time grid and the margins");
    return patterns;
}

peaks::Design to_design(const py::handle& source) {
    peaks::Design design{};
    const py::object parameters = source.attr("parameters");
    const py::object window = source.attr("window");
    const auto read = [&](const char* name, Index size) {
        peaks::List values = field_of(parameters, name);
        require(length(values) == size, "parameters of matching sizes");
        return values;
    };
    design.offset = field_of(parameters, "offset");
    design.start = field_of(parameters, "start");
    design.target = field_of(parameters, "target");
    const Index count = peak_count(length(design.offset));
    const Index unknowns = length(design.start);
    const Index priors = length(design.target);
    design.mapping = read("mapping", length(design.offset) * unknowns);
    design.low = read("low", unknowns);
    design.high = read("high", unknowns);
    design.kind = read("kind", unknowns);
    design.shared = read("shared", unknowns);
    design.held = read("held", unknowns);
    design.soft = read("soft", priors * unknowns);
    design.deviation = read("deviation", priors);
    design.relative = read("relative", priors);
    design.subject = read("subject", priors);
    indices_of(design.subject, 0, unknowns);
    design.signal = to_sampling(source.attr("sampling"));
    design.model = to_sampling(window.attr("sampling"));
    design.patterns = to_patterns(source.attr("sampled"), design.model, count);
    const Index samples = design.signal.samples;
    if (!window.attr("bins").is_none()) {
        design.bins = indices_of(field_of(window, "bins"), -samples, samples);
    }
    require(!design.bins.empty() || design.model.samples == samples,
            "bins, or the signal's time grid");
    const Index size = design.bins.empty() ? samples : length(design.bins);
    design.splines = field_of(window, "splines");
    design.sums = field_of(source, "sums");
    require(size > 1 && length(design.splines) % size == 0, "splines over the bins");
    require(!design.sums.empty() && length(design.sums) % count == 0, "sums of the peaks");
    design.mhz = source.attr("mhz").cast<double>();
    design.degrees_of_freedom = source.attr("degrees_of_freedom").cast<double>();
    design.tolerance = source.attr("tolerance").cast<double>();
    if (!source.attr("noise").is_none()) design.noise = source.attr("noise").cast<double>();
    design.water_dwell = source.attr("water_dwell").cast<double>();
    return design;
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
    const peaks::Design design = to_design(source);
    const Dense<double> signals = to_dense<double>(samples);
    const Dense<double> waters = to_dense<double>(references);
    require(signals.rows == design.signal.samples, "signals on the design's time grid");
    require(waters.cols == 0 || waters.cols == signals.cols, "a reference for each signal");
    const auto found = run_released([&] { return peaks::fit_signals(design, signals, waters); });
    const Index names = length(design.sums) / peak_count(length(design.offset));
    std::vector<Index> statuses;
    statuses.reserve(found.size());
    for (const Outcome& outcome : found) statuses.push_back(static_cast<Index>(outcome.status));
    using py::literals::operator""_a;
    return py::dict("status"_a = to_array(statuses),
                    "amplitude"_a = rows_of(found, &Outcome::amplitude, names),
                    "error"_a = rows_of(found, &Outcome::error, names),
                    "correlation"_a = rows_of(found, &Outcome::correlation, names * names),
                    "frequency"_a = rows_of(found, &Outcome::frequency, names),
                    "frequency_error"_a = rows_of(found, &Outcome::frequency_error, names),
                    "linewidth"_a = rows_of(found, &Outcome::linewidth, names),
                    "phase"_a = rows_of(found, &Outcome::phase, names),
                    "values"_a = rows_of(found, &Outcome::values, length(design.offset)),
                    "scalars"_a = rows_of(found, &Outcome::scalars, peaks::kScalars));
}

py::array bound_peak_signals(const py::handle& table, const py::handle& times,
                             const RealArray& array, const ComplexArray& reference, double dwell,
                             bool by_slope) {
    const auto rule = by_slope ? peaks::OwnDecay::kFirstSlope : peaks::OwnDecay::kSlowestMean;
    const peaks::Sampling sampling = to_sampling(times);
    const peaks::List values = to_reals(array);
    const peaks::Patterns patterns = to_patterns(table, sampling, peak_count(length(values)));
    const Values<double> water = to_values<double>(reference);
    return to_array(run_released(
        [&] { return peaks::peak_signals(patterns, sampling, values, water, dwell, rule); }));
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
        scalars.insert(scalars.end(), {each.offset, each.noise, each.is_of_pools ? 1.0 : 0.0});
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
