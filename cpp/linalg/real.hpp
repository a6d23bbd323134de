// Dense real algebra in double precision.
#pragma once

#include <Eigen/Cholesky>
#include <stdexcept>

#include "support/matrix.hpp"

namespace fastpade {

using RealVector = Eigen::VectorXd;
using RealTable = Eigen::MatrixXd;
using Indices = std::vector<Index>;

inline RealVector to_vector(const std::vector<double>& values) {
    return Eigen::Map<const RealVector>(values.data(), length(values));
}

// From values that are stored by rows.
inline RealTable to_table(const std::vector<double>& values, Index rows, Index cols) {
    return Eigen::Map<const RealTable>(values.data(), cols, rows).transpose();
}

template <class Expression>
std::vector<double> to_list(const Expression& expression) {
    const typename Expression::PlainObject& values = expression;
    return {values.data(), values.data() + values.size()};
}

// The indices below `count` that pass a test.
template <class Test>
Indices indices_where(Index count, const Test& test) {
    Indices found;
    for (Index i = 0; i < count; ++i) {
        if (test(i)) found.push_back(i);
    }
    return found;
}

// a^T a
inline RealTable gram_of(const RealTable& a) {
    RealTable gram = RealTable::Zero(a.cols(), a.cols());
    if (a.size() > 0) gram.selfadjointView<Eigen::Lower>().rankUpdate(a.transpose());
    return gram.selfadjointView<Eigen::Lower>();
}

struct Indefinite : std::runtime_error {
    Indefinite() : std::runtime_error("the normal equations are not positive definite") {}
};

// Solves with a positive semidefinite matrix.
class NormalEquations {
   public:
    explicit NormalEquations(const RealTable& matrix)
        : scale_((matrix.diagonal().array() > 0).select(matrix.diagonal().array().rsqrt(), 1)) {
        RealTable unit = scale_.asDiagonal() * matrix * scale_.asDiagonal();
        unit.diagonal().setConstant(1 + kRidge);
        if (factor_.compute(unit).info() != Eigen::Success) throw Indefinite();
    }

    [[nodiscard]] RealVector solve(const RealVector& right) const {
        return scale_.cwiseProduct(factor_.solve(scale_.cwiseProduct(right)));
    }

    [[nodiscard]] RealTable inverse() const {
        RealTable columns = scale_.asDiagonal();
        factor_.solveInPlace(columns);
        return scale_.asDiagonal() * columns;
    }

   private:
    // Added to a unit diagonal: enough to factor a singular matrix, and it leaves the errors of
    // undetermined unknowns 1e5 times those of determined ones.
    static constexpr double kRidge = 1e-11;

    RealVector scale_;
    Eigen::LLT<RealTable> factor_;
};

// Minimises x^T matrix x / 2 - slope^T x between `low` and `high`, by block principal pivoting
// (Judice and Pires): guess which bounds hold, solve for the rest, and exchange each guess that
// proves wrong. The first guess is that x = 0 is near.
inline RealVector bounded_minimum(const RealTable& matrix, const RealVector& slope,
                                  const RealVector& low, const RealVector& high) {
    // Exchanges of all wrong bounds that may fail to help, before one is exchanged at a time.
    constexpr int kBlockTries = 3;
    const Index size = slope.size();
    std::vector<int> side(size);
    for (Index i = 0; i < size; ++i) {
        side[i] = low[i] >= 0 && slope[i] < 0 ? -1 : high[i] <= 0 && slope[i] > 0 ? 1 : 0;
    }
    RealVector x = RealVector::Zero(size);
    Index fewest = size + 1;
    int tries = kBlockTries;
    for (Index round = 0; round < 3 * size; ++round) {
        const Indices free = indices_where(size, [&](Index i) { return side[i] == 0; });
        for (Index i = 0; i < size; ++i) x[i] = side[i] == 0 ? 0 : side[i] < 0 ? low[i] : high[i];
        const RealVector left = slope - matrix * x;
        if (!free.empty()) x(free) = NormalEquations(matrix(free, free)).solve(left(free));
        const RealVector gradient = matrix * x - slope;
        Indices wrong = indices_where(size, [&](Index i) {
            return x[i] < low[i] || x[i] > high[i] || side[i] * gradient[i] > 0;
        });
        if (wrong.empty()) break;
        tries = length(wrong) < fewest ? kBlockTries : tries - 1;
        fewest = std::min(fewest, length(wrong));
        if (tries < 0) wrong = {wrong.back()};
        for (const Index i : wrong) side[i] = x[i] < low[i] ? -1 : x[i] > high[i] ? 1 : 0;
    }
    return x.cwiseMax(low).cwiseMin(high);
}

}  // namespace fastpade
