// The bindings of the Hankel kernels, for any scalar.
#pragma once

#include "bindings/convert.hpp"
#include "hankel/approximant.hpp"
#include "hankel/lines.hpp"
#include "hankel/pencil.hpp"
#include "hankel/prediction.hpp"
#include "hankel/subspace.hpp"
#include "polynomial/roots.hpp"

namespace fastpade::bindings {

template <class T>
Values<T> to_signal(const ComplexArray& array) {
    Values<T> x = to_values<T>(array);
    require(length(x) >= 2, "len(x) >= 2");
    return x;
}

template <class Kernel>
py::tuple run_fit(Kernel kernel) {
    const auto lines = run_released(kernel);
    return py::make_tuple(to_array(lines.poles), to_array(lines.weights), to_array(lines.residual),
                          static_cast<double>(lines.misfit), lines.converged);
}

template <class T>
void bind_lines(py::module_& module) {
    module.def(named<T>("estimate").c_str(), [](const ComplexArray& array, int method,
                                                Index order) {
        const auto x = to_signal<T>(array);
        require(0 <= order && 2 * order <= length(x), "0 <= 2 order <= len(x)");
        require(0 <= method && method <= static_cast<int>(Method::kLikelihood), "a known method");
        return run_fit([&] { return estimate(x, static_cast<Method>(method), order); });
    });
    module.def(named<T>("project").c_str(), [](const ComplexArray& array, const ComplexArray& z,
                                               bool paired) {
        const auto x = to_signal<T>(array);
        const auto poles = to_values<T>(z);
        return run_fit(
            [&] { return project(x, poles, paired ? Projection::kUsual : Projection::kUnpaired); });
    });
    module.def(named<T>("refine").c_str(),
               [](const ComplexArray& array, const ComplexArray& z, double tolerance, Index steps) {
                   const auto x = to_signal<T>(array);
                   const auto poles = to_values<T>(z);
                   return run_fit([&] { return refine(x, poles, tolerance, steps); });
               });
    if constexpr (!std::is_same_v<T, double>) {
        module.def(named<T>("newton").c_str(),
                   [](const ComplexArray& array, const ComplexArray& z) {
                       const auto x = to_signal<T>(array);
                       const auto poles = to_values<T>(z);
                       return run_fit([&] { return newton(x, poles); });
                   });
    }
}

template <class T>
void bind_subspace(py::module_& module) {
    py::class_<Subspace<T>>(module, named<T>("Subspace").c_str(), py::module_local())
        .def(py::init([](const ComplexArray& array, Index size) {
            const auto x = to_dense<T>(array);
            require(x.cols > 0 && 0 < size && size <= x.rows, "0 < size <= samples");
            return run_released([&] { return std::make_unique<Subspace<T>>(x, size); });
        }))
        .def("converge",
             [](Subspace<T>& self, Index rank) {
                 require(rank >= 0, "rank >= 0");
                 return run_released([&] { return self.converge(rank); });
             })
        .def("values",
             [](Subspace<T>& self, Index steps) {
                 return to_array(run_released([&] {
                     self.advance(steps);
                     return self.values();
                 }));
             })
        .def("basis",
             [](Subspace<T>& self, Index rank) {
                 require(rank >= 0, "rank >= 0");
                 return to_array(run_released([&] { return self.basis(rank); }));
             })
        .def("poles", [](Subspace<T>& self, Index rank, bool total) {
            require(rank >= 0, "rank >= 0");
            return to_array(run_released([&] { return self.poles(rank, total); }));
        });
}

template <class T>
void bind_steps(py::module_& module) {
    module.def(named<T>("predict").c_str(), [](const ComplexArray& array, Index degree,
                                               bool backward, Index rank, const py::object& rcond,
                                               const py::object& noise) {
        const auto x = to_signal<T>(array);
        require(0 < degree && degree < length(x), "0 < degree < len(x)");
        const Truncation<T> truncation{rank, to_size<T>(rcond), to_size<T>(noise)};
        const auto found = run_released([&] { return predict(x, degree, backward, truncation); });
        return py::make_tuple(to_array(found.polynomial), found.rank, found.converged);
    });
    module.def(named<T>("approximant").c_str(), [](const ComplexArray& x, const ComplexArray& q) {
        const auto head = to_values<T>(x);
        const auto denominator = to_values<T>(q);
        const auto found = run_released([&] { return approximant(head, denominator); });
        return py::make_tuple(to_array(found.numerator), to_array(found.poles),
                              to_array(found.weights), to_array(found.zeros), found.converged);
    });
    module.def(named<T>("polynomial_roots").c_str(), [](const ComplexArray& array) {
        const auto coefficients = to_values<T>(array);
        require(std::all_of(coefficients.begin(), coefficients.end(),
                            [](const auto& a) { return is_finite(a); }),
                "finite coefficients");
        const auto roots = run_released([&] { return polynomial_roots(coefficients); });
        return py::make_tuple(to_array(roots.values), roots.converged);
    });
}

template <class T>
void bind_qz(py::module_& module) {
    module.def("hankel_qz", [](const ComplexArray& array, int parts) {
        const auto x = to_signal<T>(array);
        const auto p = run_released([&] { return hankel_qz(x, static_cast<QzParts>(parts)); });
        return py::make_tuple(to_array(p.s), to_array(p.t), to_array(p.q), to_array(p.z));
    });
}

}  // namespace fastpade::bindings
