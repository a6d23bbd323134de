// NumPy arrays to kernel types and back. A double-double array is an ordinary array with a last
// axis of length 2: the high parts, then the low parts. For Multiple that axis holds a power of two
// and then the words of Multiple::from_words.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <chrono>
#include <string>

#include "support/control.hpp"
#include "support/precision.hpp"
#include "support/types.hpp"

namespace fastpade::bindings {

namespace py = pybind11;

using ComplexArray = py::array_t<Complex<double>, py::array::forcecast>;
using RealArray = py::array_t<double, py::array::c_style | py::array::forcecast>;

template <class T>
inline constexpr bool kIsLong = !std::is_same_v<T, double>;

inline void require(bool condition, const char* inequality) {
    if (!condition) throw py::value_error(std::string("the core needs ") + inequality);
}

template <class T>
std::string named(const char* name) {
    return std::string(name) + (std::is_same_v<T, DoubleDouble> ? "_dd" : "");
}

template <class T>
void require_axes(const ComplexArray& array, Index axes) {
    require(array.ndim() == axes + (kIsLong<T> ? 1 : 0), "an array with another number of axes");
    if constexpr (kIsMultiple<T>) {
        require(array.shape(axes) >= 2, "a last axis of a power and words");
    } else if constexpr (kIsLong<T>) {
        require(array.shape(axes) == 2, "a last axis of high and low parts");
    }
}

template <class T, class Reader, class... Indices>
Complex<T> element(const Reader& reader, Indices... at) {
    if constexpr (kIsMultiple<T>) {
        std::vector<double> re;
        std::vector<double> im;
        for (Index k = 1; k < reader.shape(sizeof...(at)); ++k) {
            re.push_back(reader(at..., k).real());
            im.push_back(reader(at..., k).imag());
        }
        const Complex<double> power = reader(at..., 0);
        return {T::from_words(re, std::llround(power.real())),
                T::from_words(im, std::llround(power.imag()))};
    } else if constexpr (kIsLong<T>) {
        const Complex<double> high = reader(at..., 0);
        const Complex<double> low = reader(at..., 1);
        return {T::exact_sum(high.real(), low.real()), T::exact_sum(high.imag(), low.imag())};
    } else {
        return reader(at...);
    }
}

template <class T>
Values<T> to_values(const ComplexArray& array) {
    require_axes<T>(array, 1);
    const auto reader = array.unchecked<kIsLong<T> ? 2 : 1>();
    Values<T> values(array.shape(0));
    for (Index i = 0; i < length(values); ++i) values[i] = element<T>(reader, i);
    return values;
}

template <class T>
Dense<T> to_dense(const ComplexArray& array) {
    require_axes<T>(array, 2);
    const auto reader = array.unchecked<kIsLong<T> ? 3 : 2>();
    Dense<T> dense(array.shape(0), array.shape(1));
    for (Index j = 0; j < dense.cols; ++j) {
        for (Index i = 0; i < dense.rows; ++i) dense(i, j) = element<T>(reader, i, j);
    }
    return dense;
}

// A float, or for Multiple an array of one number.
template <class T>
Size<T> to_size(const py::object& value) {
    if constexpr (kIsMultiple<T>) {
        return to_values<T>(value.cast<ComplexArray>()).at(0).real();
    } else {
        return value.cast<double>();
    }
}

inline std::vector<double> to_reals(const RealArray& array) {
    return {array.data(), array.data() + array.size()};
}

inline Values<double> to_reflection(const ComplexArray& array) {
    Values<double> reflection = to_values<double>(array);
    for (const auto& coefficient : reflection)
        require(squared(coefficient) < 1, "|reflection| < 1");
    return reflection;
}

template <class Item>
py::array to_array(const std::vector<Item>& values) {
    return py::array_t<Item>(length(values), values.data());
}

inline py::array to_array(const std::vector<DoubleDouble>& values) {
    std::vector<double> parts;
    for (const auto& value : values) parts.insert(parts.end(), {value.hi, value.lo});
    return py::array_t<double>({length(values), Index{2}}, parts.data());
}

inline py::array to_array(const Values<DoubleDouble>& values) {
    Values<double> parts;
    for (const auto& z : values) {
        parts.emplace_back(z.real().hi, z.imag().hi);
        parts.emplace_back(z.real().lo, z.imag().lo);
    }
    return py::array_t<Complex<double>>({length(values), Index{2}}, parts.data());
}

#ifdef FASTPADE_MULTIPLE
inline py::array to_array(const Values<Multiple>& values) {
    Values<double> parts;
    std::vector<double> re;
    std::vector<double> im;
    for (const auto& z : values) {
        const auto re_power = static_cast<double>(z.real().to_words(re));
        const auto im_power = static_cast<double>(z.imag().to_words(im));
        parts.emplace_back(re_power, im_power);
        for (Index k = 0; k < length(re); ++k) parts.emplace_back(re[k], im[k]);
    }
    return py::array_t<Complex<double>>({length(values), 1 + Multiple::word_count()}, parts.data());
}

inline py::array to_array(const std::vector<Multiple>& values) {
    return to_array(Values<Multiple>(values.begin(), values.end()));
}
#endif

template <class T>
py::array to_array(const Dense<T>& dense) {
    std::vector<Index> shape{dense.cols, dense.rows};
    py::array flat = to_array(dense.data);
    if (kIsLong<T>) shape.push_back(flat.shape(1));
    return flat.reshape(shape).attr("swapaxes")(0, 1);
}

// Raises on Ctrl-C. Only the main thread sees that signal; the package tells the others to stop.
inline void check_for_stop() {
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    py::module_::import("fastpade._base.stopping").attr("checkpoint")();
}

// Calls check_for_stop() at most 20 times a second. The time runs on from one kernel to the next,
// so that a series of short ones is stopped too.
inline void poll_python() {
    using Clock = std::chrono::steady_clock;
    constexpr auto kInterval = std::chrono::milliseconds(50);
    thread_local Clock::time_point due;
    if (Clock::now() < due) return;
    check_for_stop();
    due = Clock::now() + kInterval;
}

// Runs a kernel without the GIL, and looks for Ctrl-C at its start and at its checkpoints.
template <class Kernel>
auto run_released(Kernel kernel) {
    const py::gil_scoped_release release;
    const PollScope scope(poll_python);
    checkpoint();
    return kernel();
}

void bind_hankel(py::module_& module);
void bind_long_numbers(py::module_& module);
void bind_noise(py::module_& module);
void bind_select(py::module_& module);
void bind_pseudospectra(py::module_& module);
void bind_montecarlo(py::module_& module);
void bind_resonance(py::module_& module);

}  // namespace fastpade::bindings
