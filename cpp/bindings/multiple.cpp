// The extension module of Multiple. It is built once, for the baseline instruction set.
#include "bindings/hankel.hpp"
#include "bindings/long_numbers.hpp"
#include "bindings/sweeps.hpp"
#include "hankel/values.hpp"
#include "pseudospectra/hessenberg.hpp"
#include "support/team.hpp"

namespace fastpade::bindings {
namespace {

// A - z B from square arrays; an empty B stands for the identity.
Pencil<Multiple> to_pencil(const ComplexArray& first, const ComplexArray& second) {
    Pencil<Multiple> pencil{to_dense<Multiple>(first), to_dense<Multiple>(second), {}, {}};
    const auto& [a, b, q, z] = pencil;
    require(a.rows == a.cols && a.cols > 0, "a square A");
    require(b.rows == b.cols && (b.cols == 0 || b.cols == a.cols), "B empty or like A");
    return pencil;
}

void bind_pencils(py::module_& module) {
    bind_qz<Multiple>(module);
    module.def("companion_column", [](const ComplexArray& array) {
        const auto x = to_signal<Multiple>(array);
        return to_array(run_released([&] { return companion_by_recurrence(x); }));
    });
    module.def("hessenberg", [](const ComplexArray& a, const ComplexArray& b) {
        Pencil<Multiple> pencil = to_pencil(a, b);
        run_released([&] { to_hessenberg(pencil); });
        return py::make_tuple(to_array(pencil.s), to_array(pencil.t));
    });
    module.def("hessenberg_sweep", [](const py::capsule& solver, const LimbArray& first,
                                      const py::object& second, const ComplexArray& z, double rtol,
                                      const RealArray& levels, Index threads) {
        const lanes::Numbers h = to_numbers(first);
        const lanes::Numbers t = to_numbers(second);
        require(h.rows == h.cols, "a square H");
        require(t.data == nullptr || (t.rows == h.rows && t.cols == h.cols), "no T, or one like H");
        const auto make_solver = reinterpret_cast<MakeShiftedSolver>(solver.get_pointer());
        return run_sweep<Multiple>(z, rtol, levels, threads, [&](auto& points, auto& options) {
            return hessenberg_sweep(make_solver, h, t, points, options);
        });
    });
}

Lines<Multiple> to_lines(const ComplexArray& poles, const ComplexArray& weights) {
    Lines<Multiple> lines{to_values<Multiple>(poles), to_values<Multiple>(weights), {}};
    require(lines.poles.size() == lines.weights.size(), "a weight for each pole");
    return lines;
}

py::tuple lift_lines(const ComplexArray& array, const ComplexArray& z, const ComplexArray& w) {
    const auto x = to_signal<Multiple>(array);
    const auto start = to_lines(z, w);
    return run_fit([&] { return lift(x, start.poles, start.weights); });
}

void bind_values(py::module_& module) {
    module.def(
        "fraction_sums", [](const ComplexArray& z, const ComplexArray& w, const ComplexArray& at) {
            const auto lines = to_lines(z, w);
            const auto points = to_values<Multiple>(at);
            return to_array(
                run_released([&] { return fraction_sums(lines.poles, lines.weights, points); }));
        });
    module.def("line_sums", [](const ComplexArray& z, const ComplexArray& w, Index size) {
        const auto lines = to_lines(z, w);
        require(size >= 0, "size >= 0");
        return to_array(run_released([&] { return line_sums(lines.poles, lines.weights, size); }));
    });
    module.def("covariance_factor", [](const ComplexArray& z, Index size) {
        const auto poles = to_values<Multiple>(z);
        require(size > 0, "size > 0");
        return to_array(run_released([&] { return covariance_factor(poles, size); }));
    });
}

MultipleComplex apply(const std::string& name, const MultipleComplex& a, const MultipleComplex& b) {
    if (name == "+") return a + b;
    if (name == "-") return a - b;
    if (name == "*") return a * b;
    if (name == "/") return a / b;
    if (name == "sqrt") return {sqrt(a.re), sqrt(a.im)};
    if (name == "double") return {static_cast<double>(a.re), static_cast<double>(a.im)};
    require(name == "<=", "a known operation");
    return {a.re <= b.re, a.im <= b.im};
}

// The arithmetic itself, entry by entry. "sqrt", "double" and "<=" take each part on its own.
py::array calculate(const std::string& name, const ComplexArray& first,
                    const ComplexArray& second) {
    auto a = to_values<Multiple>(first);
    const auto b = to_values<Multiple>(second);
    require(a.size() == b.size(), "operands of one length");
    for (Index i = 0; i < length(a); ++i) a[i] = apply(name, a[i], b[i]);
    return to_array(a);
}

}  // namespace
}  // namespace fastpade::bindings

PYBIND11_MODULE(_multiple, module) {
    using namespace fastpade;
    using namespace fastpade::bindings;
    module.doc() = "The kernels of fastpade at any precision. Call them through `within`.";
    module.def("within", [](int bits, Index threads, const py::function& work) {
        const Precision precision(bits);
        const Team team(threads);
        return work();
    });
    module.def("calculate", calculate);
    module.def("lift", lift_lines);
    bind_lines<Multiple>(module);
    bind_subspace<Multiple>(module);
    bind_steps<Multiple>(module);
    bind_sweeps<Multiple>(module);
    bind_pencils(module);
    bind_values(module);
}
