#include "bindings/convert.hpp"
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
    module.def("log_potential", [](const ComplexArray& array, const RealArray& columns,
                                   const RealArray& rows, double softening, Index threads) {
        const auto poles = to_values<double>(array);
        const auto x = to_reals(columns);
        const auto y = to_reals(rows);
        return to_array(
            run_released([&] { return log_potential(poles, x, y, softening, threads); }));
    });
}

}  // namespace fastpade::bindings
