#include "bindings/hankel.hpp"

namespace fastpade::bindings {

void bind_hankel(py::module_& module) {
    module.attr("FINE_TOLERANCE") = kFineTolerance;
    module.attr("MAX_STEPS") = kMaxSteps;
    bind_lines<double>(module);
    bind_lines<DoubleDouble>(module);
    bind_subspace<double>(module);
    bind_subspace<DoubleDouble>(module);
    bind_steps<double>(module);
    bind_steps<DoubleDouble>(module);
    bind_qz<double>(module);
    module.def("companion_column", [](const ComplexArray& array) {
        const auto x = to_signal<double>(array);
        const Companion companion = run_released([&] { return companion_column(x, true); });
        return py::make_tuple(to_array(companion.column), companion.rcond);
    });
}

}  // namespace fastpade::bindings
