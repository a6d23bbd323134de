// The arrays of long/format.hpp. Their axes are rows, columns, parts, and an exponent with limbs.
#pragma once

#include "bindings/convert.hpp"
#include "long/kernels.hpp"

namespace fastpade::bindings {

using LimbArray = py::array_t<lanes::Limb, 0>;

// None gives numbers with no data.
inline lanes::Numbers to_numbers(const py::handle& given) {
    if (given.is_none()) return {};
    require(py::isinstance<LimbArray>(given), "an array of 64-bit integers");
    const auto array = py::reinterpret_borrow<LimbArray>(given);
    require(array.ndim() == 4 && array.size() > 0, "four axes, none of them empty");
    const auto stride = [&](int axis) { return array.strides(axis) / Index{sizeof(lanes::Limb)}; };
    require(array.shape(2) <= 2 && array.shape(3) >= 3 && stride(3) == 1,
            "one or two parts, of two or more limbs in a row");
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): kernels write only to their results
    return {const_cast<lanes::Limb*>(array.data()),
            array.shape(0),
            array.shape(1),
            static_cast<int>(array.shape(2)),
            static_cast<int>(array.shape(3) - 1),
            stride(0),
            stride(1),
            stride(2)};
}

inline LimbArray new_numbers(Index rows, Index cols, int parts, int limbs) {
    require(limbs >= 2, "two or more limbs");
    return LimbArray({rows, cols, Index{parts}, Index{limbs} + 1});
}

}  // namespace fastpade::bindings
