#include "bindings/convert.hpp"
#include "montecarlo/density.hpp"
#include "montecarlo/refits.hpp"
#include "montecarlo/replicates.hpp"

namespace fastpade::bindings {
namespace {

using Axis = std::tuple<Index, Index, Index>;

BoxAxis to_axis(const Axis& numbers) {
    const auto [boxes, margin, window] = numbers;
    require(0 < boxes && boxes < (1 << 15) && 0 <= margin && margin < boxes,
            "0 <= margin < boxes < 2^15");
    require(window > 0 && window % kWindowMultiple == 0, "a window of whole vectors");
    return {boxes, margin, window};
}

py::tuple bound_near_counts(const py::array_t<Complex<double>, py::array::c_style>& poles,
                            Index rows, Index cols, double hx, double hy, double softening,
                            const Axis& up_axis, const Axis& across_axis, Index threads) {
    require(rows > 0 && cols > 0 && poles.size() < (1 << 30),
            "a lattice with points, and under 2^30 poles");
    const BoxAxis up = to_axis(up_axis);
    const BoxAxis across = to_axis(across_axis);
    py::array_t<float> moments({Index{kMoments}, up.boxes, across.boxes});
    float* sums = moments.mutable_data();
    const auto counts = run_released([&] {
        std::fill_n(sums, moments.size(), 0.0F);
        return near_counts(poles.data(), poles.size(), {rows, cols, hx, hy}, softening, up, across,
                           sums, threads);
    });
    return py::make_tuple(to_array(counts), moments);
}

Refits to_refits(const Problem& problem, int method, Index rows, const ComplexArray& array,
                 Index weak) {
    Values<double> start = to_values<double>(array);
    const Index order = length(start) / 2;
    require(0 <= method && method <= static_cast<int>(Method::kLikelihood), "a known method");
    require(problem.signals.cols == 1 && !problem.colours.empty(), "one signal of known colour");
    require(0 <= weak && weak <= order && order > 0, "0 <= weak <= order");
    require(rows == 0 || (order < rows && rows <= problem.signals.rows - order),
            "order < rows <= len(x) - order");
    return {problem, static_cast<Method>(method), rows, std::move(start), weak};
}

}  // namespace

void bind_montecarlo(py::module_& module) {
    py::class_<Refits>(module, "Refits", py::module_local())
        .def(py::init(&to_refits))
        .def_property_readonly(
            "address", [](const Refits& self) { return reinterpret_cast<std::uintptr_t>(&self); });
    module.attr("REPLICATE_BATCH") = kReplicateBatch;
    module.attr("REPLICATE_POLES") = reinterpret_cast<std::uintptr_t>(&replicate_poles);
    module.attr("REPLICATE_FITS") = reinterpret_cast<std::uintptr_t>(&replicate_fits);
    module.attr("DENSITY_RADIUS") = kDensityRadius;
    module.attr("MOMENT_DEGREE") = kMomentDegree;
    module.attr("WINDOW_MULTIPLE") = kWindowMultiple;
    module.def("pade_poles", [](const ComplexArray& array) {
        const auto x = to_dense<double>(array);
        require(x.rows >= 2 && x.rows % 2 == 0, "columns of 2 * order samples");
        return to_array(run_released([&] {
            Dense<double> poles(x.rows / 2, x.cols);
            replicate_poles(poles.rows, x.data.data(), x.cols, poles.data.data());
            return poles;
        }));
    });
    module.def("smooth_counts", [](const ComplexArray& array, Index rows, Index cols, double hx,
                                   double hy, double softening, Index threads) {
        const auto poles = to_values<double>(array);
        require(rows > 0 && cols > 0, "a lattice with points");
        return to_array(run_released(
            [&] { return smooth_counts(poles, {rows, cols, hx, hy}, softening, threads); }));
    });
    module.def("near_counts", &bound_near_counts);
}

}  // namespace fastpade::bindings
