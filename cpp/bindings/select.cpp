#include "select/select.hpp"

#include <pybind11/stl.h>

#include "bindings/convert.hpp"

namespace fastpade::bindings {
namespace {

using Rows = py::array_t<Complex<double>, py::array::c_style | py::array::forcecast>;

// Signals with time as their last axis, as columns.
Dense<double> to_columns(const Rows& rows) {
    require(rows.ndim() > 0 && rows.size() > 0, "signals with samples");
    const Index size = rows.shape(rows.ndim() - 1);
    Dense<double> signals(size, rows.size() / size);
    std::copy_n(rows.data(), rows.size(), signals.data.begin());
    return signals;
}

std::vector<double> to_gains(const RealArray& gains, const Dense<double>& signals) {
    require(gains.size() == signals.rows || gains.size() == length(signals.data),
            "gains for all the signals, or for each");
    return to_reals(gains);
}

Problem to_problem(const Rows& rows, const RealArray& gains,
                   const std::vector<ComplexArray>& colours, double expected_share,
                   std::optional<double> level, double count_unit, int range, bool offset,
                   double floor, double coarsest_rounding, double total_rounding) {
    require(0 <= range && range <= static_cast<int>(PoleRange::kReal), "a known range");
    Problem problem{to_columns(rows),
                    {},
                    {},
                    expected_share,
                    level,
                    count_unit,
                    {static_cast<PoleRange>(range), offset},
                    floor,
                    coarsest_rounding,
                    total_rounding};
    problem.gains = to_gains(gains, problem.signals);
    require(std::any_of(problem.gains.begin(), problem.gains.end(),
                        [](double gain) { return gain > 0; }),
            "a sample that is not missing");
    require(length(colours) <= 1 || length(colours) == problem.signals.cols,
            "one colour, or one for each signal");
    for (const ComplexArray& colour : colours) problem.colours.push_back(to_reflection(colour));
    return problem;
}

Request to_request(int method, std::optional<Index> order, const std::optional<ComplexArray>& start,
                   bool rescue, double rank_floor, double inherited, bool stop_if_crowded) {
    require(0 <= method && method <= static_cast<int>(Method::kLikelihood), "a known method");
    Request request{
        static_cast<Method>(method), order, {}, rescue, rank_floor, inherited, stop_if_crowded};
    if (start) request.start = to_values<double>(*start);
    return request;
}

py::tuple to_tuple(const Lines<double>& lines) {
    return py::make_tuple(to_array(lines.poles), to_array(lines.weights), to_array(lines.residual),
                          lines.misfit, lines.converged);
}

py::tuple to_tuple(const EstimatedColour& colour) {
    return py::make_tuple(to_array(colour.reflection), colour.floor, colour.gain);
}

void bind_selection(py::module_& module) {
    const auto array_of = [](auto member) {
        return [member](const Selection& self) { return to_array(self.*member); };
    };
    py::class_<Selection>(module, "Selection", py::module_local())
        .def_property_readonly("lines", [](const Selection& self) { return to_tuple(self.lines); })
        .def_property_readonly("colour",
                               [](const Selection& self) { return to_tuple(self.colour); })
        .def_property_readonly("variances", array_of(&Selection::variances))
        .def_property_readonly("singular_values", array_of(&Selection::singular_values))
        .def_property_readonly("reference",
                               [](const Selection& self) -> py::object {
                                   if (!self.reference) return py::none();
                                   return to_tuple(*self.reference);
                               })
        .def_property_readonly("runner_up",
                               [](const Selection& self) -> py::object {
                                   if (!self.runner_up) return py::none();
                                   return py::make_tuple(self.runner_up->order,
                                                         self.runner_up->is_coloured);
                               })
        .def_property_readonly(
            "has_stopped",
            [](const Selection& self) { return self.is_crowded || !self.singular_values.empty(); })
        // Whether it is only lines that converged, in the noise that the search began with.
        .def_property_readonly("is_plain",
                               [](const Selection& self) {
                                   return self.lines.converged && !self.lines.residual.empty() &&
                                          self.colour.reflection.empty() && !self.runner_up;
                               })
        .def_readonly("is_published", &Selection::is_published)
        .def_readonly("free_order", &Selection::free_order)
        .def_readonly("missed_gain", &Selection::missed_gain)
        .def_readonly("is_crowded", &Selection::is_crowded);
}

std::vector<Selection> select_each(
    const std::vector<std::pair<const Problem*, const Request*>>& tasks) {
    for (const auto& [problem, request] : tasks) {
        require(problem != nullptr && request != nullptr, "a problem and a request");
        const Index order = request->order.value_or(1);
        require(0 <= order && 2 * order <= problem->signals.rows, "0 <= 2 order <= len(x)");
        require(request->method == Method::kLikelihood || problem->signals.cols == 1 ||
                    (request->start && request->order),
                "the poles of a published method on a set");
    }
    return run_released([&] {
        std::vector<Selection> found;
        found.reserve(tasks.size());
        for (const auto& [problem, request] : tasks)
            found.push_back(select_lines(*problem, *request));
        return found;
    });
}

py::list significance_each(
    const std::vector<std::tuple<const Problem*, double, ComplexArray>>& fits, double work) {
    std::vector<Values<double>> poles;
    for (const auto& [problem, level, array] : fits) {
        require(problem != nullptr, "a problem");
        poles.push_back(to_values<double>(array));
    }
    const auto found = run_released([&] {
        std::vector<std::vector<double>> all;
        all.reserve(fits.size());
        for (const auto& fit : fits) {
            all.push_back(
                line_significance(*std::get<0>(fit), std::get<1>(fit), poles[all.size()], work));
        }
        return all;
    });
    py::list arrays;
    for (const auto& each : found) arrays.append(to_array(each));
    return arrays;
}

// The transposed Gram matrix of [V, diag(n) V] for each row of poles.
py::array plain_grams(const Rows& rows, Index size) {
    require(rows.ndim() == 2 && size > 0, "rows of poles, and samples");
    const Index count = rows.shape(0);
    const Index order = rows.shape(1);
    return to_array(run_released([&] {
               const Whitening white({}, std::vector<double>(size, 1));
               Values<double> grams;
               for (const auto* first = rows.data(); first < rows.data() + rows.size();
                    first += order) {
                   const Dense<double> gram = whitened_gram(white, {first, first + order}, true);
                   grams.insert(grams.end(), gram.data.begin(), gram.data.end());
               }
               return grams;
           }))
        .reshape({count, 2 * order, 2 * order});
}

}  // namespace

void bind_select(py::module_& module) {
    module.attr("MAX_COLOUR_ORDER") = kMaxColourOrder;
    module.attr("POLISH_STEPS") = kPolishSteps;
    module.attr("POLISH_TOLERANCE") = kPolishTolerance;
    py::class_<Problem>(module, "Problem", py::module_local())
        .def(py::init(&to_problem))
        .def("is_rounding",
             [](const Problem& self, const Rows& rows) {
                 return is_rounding(self, to_columns(rows).data);
             })
        .def("refit", [](const Problem& self, const ComplexArray& array, bool polished) {
            const Values<double> poles = to_values<double>(array);
            return run_released([&] { return refit_lines(self, poles, polished); });
        });
    py::class_<Request>(module, "Request", py::module_local()).def(py::init(&to_request));
    bind_selection(module);
    module.def("select_each", &select_each);
    module.def("significance_each", &significance_each);
    module.def("plain_grams", &plain_grams);
    module.def("residual_colour", [](const Rows& rows, const RealArray& weights, Index max_order) {
        const Dense<double> residuals = to_columns(rows);
        const std::vector<double> gains = to_gains(weights, residuals);
        return to_tuple(run_released([&] { return residual_colour(residuals, gains, max_order); }));
    });
    module.def("residual_peaks", [](const Rows& rows, const RealArray& weights, bool is_real,
                                    Index count, double least, double low, double high) {
        const Dense<double> residuals = to_columns(rows);
        const std::vector<double> gains = to_gains(weights, residuals);
        const std::vector<Peak> peaks = run_released([&] {
            return residual_peaks(residuals.data, residuals.rows, gains, is_real, count, least,
                                  {low, high});
        });
        py::list found;
        for (const Peak& peak : peaks)
            found.append(py::make_tuple(peak.gain, to_array(peak.poles)));
        return found;
    });
}

}  // namespace fastpade::bindings
