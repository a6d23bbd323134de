#include "bindings/convert.hpp"
#include "montecarlo/density.hpp"
#include "montecarlo/replicates.hpp"

namespace fastpade::bindings {

void bind_montecarlo(py::module_& module) {
    module.attr("REPLICATE_BATCH") = kReplicateBatch;
    module.attr("REPLICATE_POLES") = reinterpret_cast<std::uintptr_t>(&replicate_poles);
    module.attr("REPLICATE_FIT") = reinterpret_cast<std::uintptr_t>(&replicate_fit);
    module.def("pade_poles", [](const ComplexArray& array) {
        const auto x = to_values<double>(array);
        require(length(x) >= 2, "len(x) >= 2");
        return to_array(run_released([&] {
            Values<double> poles(x.size() / 2);
            replicate_poles(x.data(), 1, length(poles), poles.data());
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
}

}  // namespace fastpade::bindings
