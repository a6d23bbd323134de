#include "bindings/convert.hpp"

PYBIND11_MODULE(_core, module) {
    module.doc() = "The kernels of fastpade, for one instruction set.";
    fastpade::bindings::bind_hankel(module);
    fastpade::bindings::bind_long_numbers(module);
    fastpade::bindings::bind_noise(module);
    fastpade::bindings::bind_select(module);
    fastpade::bindings::bind_pseudospectra(module);
    fastpade::bindings::bind_montecarlo(module);
    fastpade::bindings::bind_resonance(module);
}
