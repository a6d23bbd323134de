// Between single vectors and the rows of a solver, which hold one vector in each lane.
#pragma once

#include <array>

#include "support/start_vector.hpp"
#include "tiles/problem.hpp"

namespace fastpade {

template <class V, std::size_t Packs>
using LaneRows = std::vector<std::array<Split<V>, Packs>>;

template <class V, std::size_t Packs>
void put_lane(const Vector& v, std::size_t size, int slot, LaneRows<V, Packs>& rows) {
    constexpr int kLanes = Lanes<V>::kCount;
    const auto* from = reinterpret_cast<const double*>(v.data());
    double* to = reinterpret_cast<double*>(&rows[0][slot / kLanes]) + slot % kLanes;
    for (std::size_t i = 0; i < size; ++i, to += 2 * Packs * kLanes) {
        const std::size_t at = i + i / kWidth * kWidth;
        to[0] = from[at];
        to[kLanes] = from[at + kWidth];
    }
}

template <class V, std::size_t Packs>
Vector take_lane(const LaneRows<V, Packs>& rows, std::size_t size, int slot) {
    constexpr int kLanes = Lanes<V>::kCount;
    Vector v(pack_count(size));
    const double* from = reinterpret_cast<const double*>(&rows[0][slot / kLanes]) + slot % kLanes;
    auto* to = reinterpret_cast<double*>(v.data());
    for (std::size_t i = 0; i < size; ++i, from += 2 * Packs * kLanes) {
        const std::size_t at = i + i / kWidth * kWidth;
        to[at] = from[0];
        to[at + kWidth] = from[kLanes];
    }
    return v;
}

// TileProblem::solved_noise() for a solver as in inverse_lanczos.hpp.
template <class Given>
Vectors noise_through(Given&& solver, Complex<double> z) {
    using Solver = std::remove_reference_t<Given>;
    using V = typename Solver::Lane;
    constexpr int kLanes = Lanes<V>::kCount;
    typename Solver::Row shifts;
    shifts.fill(Split<V>::fill(z));
    solver.shift(shifts);
    StartSequence sequence;
    const auto part = [&] { return std::sqrt(6.0) * (sequence.uniform() - 0.5); };  // variance 1/2
    Vectors solved;
    while (length(solved) < kSketches) {
        const int count = std::min<int>(Solver::kPacks * kLanes, kSketches - length(solved));
        std::vector<typename Solver::Row> rows(solver.padded_size());
        for (int slot = 0; slot < count; ++slot) {
            for (Index i = 0; i < solver.size(); ++i)
                rows[i][slot / kLanes].set(slot % kLanes, {part(), part()});
        }
        solver.solve_adjoint(rows.data());
        for (int slot = 0; slot < count; ++slot)
            solved.push_back(take_lane(rows, solver.size(), slot));
    }
    return solved;
}

}  // namespace fastpade
