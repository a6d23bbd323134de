#include "bindings/long_numbers.hpp"

#include "polynomial/secular_roots.hpp"

namespace fastpade::bindings {
namespace {

using lanes::Numbers;

// A new array, which kernel(numbers) fills.
template <class Kernel>
LimbArray filled(Index rows, Index cols, int parts, int limbs, Kernel kernel) {
    LimbArray array = new_numbers(rows, cols, parts, limbs);
    const Numbers out = to_numbers(array);
    run_released([&] { kernel(out); });
    return array;
}

LimbArray long_from_words(const ComplexArray& array, int parts, int limbs) {
    require(array.ndim() == 2 && array.shape(1) >= 2, "a row of a power and words for each number");
    const auto reader = array.unchecked<2>();
    return filled(1, array.shape(0), parts, limbs, [&](const Numbers& out) {
        lanes::Words words[2];
        for (Index j = 0; j < out.cols; ++j) {
            for (int part = 0; part < parts; ++part) {
                const auto read = [&](Index k) {
                    return part == 0 ? reader(j, k).real() : reader(j, k).imag();
                };
                words[part].power = std::llround(read(0));
                words[part].words.resize(reader.shape(1) - 1);
                for (Index k = 1; k < reader.shape(1); ++k) words[part].words[k - 1] = read(k);
            }
            lanes::from_words(words, out, 0, j);
        }
    });
}

py::array long_to_words(const py::object& array) {
    const Numbers x = to_numbers(array);
    py::array_t<Complex<double>> out({x.rows, x.cols, 1 + lanes::word_count(x.limbs)});
    Complex<double>* next = out.mutable_data();
    lanes::Words real;
    lanes::Words imag;
    for (Index at = 0; at < x.size(); ++at) {
        lanes::to_words(x, at / x.cols, at % x.cols, 0, real);
        lanes::to_words(x, at / x.cols, at % x.cols, 1, imag);
        *next++ = {static_cast<double>(real.power), static_cast<double>(imag.power)};
        for (Index k = 0; k < length(real.words); ++k) *next++ = {real.words[k], imag.words[k]};
    }
    return std::move(out);
}

// An axis of length 1 is broadcast.
LimbArray long_combine(const py::object& addend, bool minus, const py::object& first,
                       const py::object& second, bool conjugate, int limbs, Index threads) {
    Numbers operands[] = {to_numbers(addend), to_numbers(first), to_numbers(second)};
    Numbers all;
    for (const Numbers& x : operands) {
        all.rows = std::max(all.rows, x.rows);
        all.cols = std::max(all.cols, x.cols);
        all.parts = std::max(all.parts, x.parts);
    }
    require(operands[1].data != nullptr, "a first factor");
    for (Numbers& x : operands) {
        require((x.rows <= 1 || x.rows == all.rows) && (x.cols <= 1 || x.cols == all.cols),
                "shapes that broadcast");
        if (x.rows == 1) x.row_stride = 0;
        if (x.cols == 1) x.col_stride = 0;
        x.rows = all.rows;
        x.cols = all.cols;
    }
    return filled(all.rows, all.cols, all.parts, limbs, [&](const Numbers& out) {
        lanes::combine(out, operands[0], minus ? Sign::kMinus : Sign::kPlus, operands[1],
                       operands[2], conjugate, threads);
    });
}

Numbers to_matrix(const LimbArray& array) { return to_numbers(array); }

Numbers to_row(const LimbArray& array) {
    const Numbers x = to_numbers(array);
    require(x.rows == 1, "one row");
    return x;
}

void bind_long_arrays(py::module_& module) {
    module.def("long_from_words", long_from_words);
    module.def("long_to_words", long_to_words);
    module.def("long_combine", long_combine);
    module.def("long_reciprocals", [](const LimbArray& array, Index threads) {
        const Numbers x = to_matrix(array);
        return filled(x.rows, x.cols, x.parts, x.limbs,
                      [&](const Numbers& out) { lanes::reciprocals(out, x, threads); });
    });
    module.def("long_sums", [](const LimbArray& array) {
        const Numbers x = to_matrix(array);
        return filled(1, x.cols, x.parts, x.limbs,
                      [&](const Numbers& out) { lanes::column_sums(out, x); });
    });
    module.def("long_product", [](const LimbArray& first, const LimbArray& second, int limbs,
                                  Index threads) {
        const Numbers a = to_matrix(first);
        const Numbers b = to_matrix(second);
        require(a.cols == b.rows, "as many columns in a as rows in b");
        return filled(a.rows, b.cols, std::max(a.parts, b.parts), limbs,
                      [&](const Numbers& out) { lanes::matrix_product(out, a, b, threads); });
    });
    module.def("long_horner", [](const LimbArray& first, const LimbArray& second, Index threads) {
        const Numbers coefficients = to_row(first);
        const Numbers z = to_row(second);
        return filled(1, z.cols, std::max(coefficients.parts, z.parts), z.limbs,
                      [&](const Numbers& out) { lanes::horner(out, coefficients, z, threads); });
    });
    module.def("long_inverse_iteration", [](const LimbArray& matrix, const LimbArray& shifts,
                                            const LimbArray& right, Index threads) {
        const Numbers h = to_matrix(matrix);
        const Numbers z = to_row(shifts);
        const Numbers side = to_matrix(right);
        require(h.rows == h.cols && side.rows == h.rows, "a square H, and a right side for it");
        const LimbArray determinants = new_numbers(1, z.cols, 2, z.limbs);
        const Numbers row = to_numbers(determinants);
        const LimbArray vectors = filled(h.rows, z.cols, 2, z.limbs, [&](const Numbers& out) {
            lanes::inverse_iteration(row, out, h, z, side, threads);
        });
        return py::make_tuple(determinants, vectors);
    });
    // The module of Multiple is built once, and takes this instruction set's solver from here.
    module.attr("SHIFTED_SOLVER") =
        py::capsule(reinterpret_cast<void*>(&lanes::shifted_solver), "shifted_solver");
}

using IndexArray = py::array_t<Index, py::array::c_style | py::array::forcecast>;

void bind_differences(py::module_& module) {
    using lanes::Differences;
    py::class_<Differences>(module, "Differences", py::module_local())
        .def("steps",
             [](const Differences& self, const IndexArray& nodes, const ComplexArray& mantissas,
                const IndexArray& exponents) {
                 const std::vector<Index> moving(nodes.data(), nodes.data() + nodes.size());
                 const Scaled w{to_values<double>(mantissas),
                                {exponents.data(), exponents.data() + exponents.size()}};
                 require(w.mantissas.size() == moving.size() && w.exponents.size() == moving.size(),
                         "a correction for each node that moves");
                 for (const Index i : moving) require(0 <= i && i < self.n, "nodes that exist");
                 const auto steps = run_released([&] { return secular_steps(self, moving, w); });
                 return py::make_tuple(to_array(steps.offsets.mantissas),
                                       to_array(steps.offsets.exponents),
                                       to_array(steps.corrected));
             })
        .def("groups",
             [](const Differences& self, const RealArray& array) {
                 const auto radii = to_reals(array);
                 require(length(radii) == self.n, "a radius for each node");
                 return to_array(run_released([&] { return disc_groups(self, radii); }));
             })
        .def("logarithms", [](const Differences& self, const IndexArray& nodes) {
            const Index* first = nodes.data();
            const Index count = nodes.size();
            py::array_t<double> out({count, count});
            double* next = out.mutable_data();
            for (Index at = 0; at < count * count; ++at) {
                const Index i = first[at / count];
                const Index j = first[at % count];
                require(0 <= std::min(i, j) && std::max(i, j) < self.n, "nodes that exist");
                *next++ = std::log2(std::abs(self.mantissas[i * self.n + j])) +
                          static_cast<double>(self.exponents[i * self.n + j]);
            }
            return out;
        });
    module.def("long_node_products", [](const LimbArray& array, int limbs, Index threads) {
        const Numbers z = to_row(array);
        Differences apart;
        const LimbArray products = filled(1, z.cols, z.parts, limbs, [&](const Numbers& out) {
            apart = lanes::node_products(out, z, threads);
        });
        return py::make_tuple(products, std::move(apart));
    });
}

}  // namespace

void bind_long_numbers(py::module_& module) {
    bind_long_arrays(module);
    bind_differences(module);
}

}  // namespace fastpade::bindings
