#include "tiles/staircase.hpp"

#include "pseudospectra/inverse_lanczos.hpp"
#include "tiles/heuristics.hpp"
#include "tiles/snapshots.hpp"
#include "tiles/staircase_solver.hpp"

namespace fastpade {
namespace {

Costs costs_of(const std::vector<Index>& heights) {
    const Index n = length(heights);
    Costs costs = Staircase::usual_costs(static_cast<double>(n));
    costs.factor = 0;
    for (Index j = 0; j < n; ++j) {
        costs.factor += 16.0 * static_cast<double>((heights[j] - j + 2) * (n - j));
    }
    return costs;
}

}  // namespace

Staircase::Staircase(Vectors a, Vectors b, const std::vector<Index>& heights)
    : TileProblem(heights.back(), length(heights), costs_of(heights)),
      a_(std::move(a)),
      b_(std::move(b)),
      heights_(heights) {
    for (Index j = 0; j < columns; ++j) {
        a_[j].resize(pack_count(heights[j]));
        b_[j].resize(a_[j].size());
        for (Index i = 0; i < heights[j]; ++i) {
            entries_.push_back(entry(a_[j], i));
            entries_.push_back(entry(b_[j], i));
        }
    }
}

Costs Staircase::usual_costs(double size) {
    Costs costs;
    costs.factor = 16 * size * size * (size / 6 + 2);
    costs.step = 10 * size * size + tiles::kStepOverhead;
    costs.product = 16 * size * size;
    return costs;
}

Sweep<double> Staircase::sweep(const Values<double>& points, const SweepOptions& options) const {
    SweepOptions together = options;
    together.lockstep = true;
    return lanczos_sweep(points, together, [&] { return StaircaseSolver(*this); });
}

std::vector<Snapshot> Staircase::snapshots(const Values<double>& points,
                                           const SnapshotOptions& options) const {
    SnapshotOptions together = options;
    together.lockstep = true;
    return snapshot_sweep(points, columns, together, [&] { return StaircaseSolver(*this); });
}

Vectors Staircase::solved_noise(Complex<double> z) const {
    return noise_through(StaircaseSolver(*this), z);
}

Vector Staircase::adjoint_product(const Vector& w, Complex<double> a_factor,
                                  Complex<double> b_factor) const {
    Values<double> result;
    for (Index j = 0; j < columns; ++j) {
        const Index size = length(a_[j]);
        result.push_back(std::conj(a_factor) * dot(a_[j].data(), w.data(), size) +
                         std::conj(b_factor) * dot(b_[j].data(), w.data(), size));
    }
    return pack(result.data(), columns);
}

Images Staircase::multiply(const Vectors& v) const {
    return {products(a_, v, rows), products(b_, v, rows)};
}

SharedProblem tall_problem(const Dense<double>& a, const Dense<double>& b) {
    std::vector<Index> heights;
    for (Index j = 0; j < a.cols; ++j) {
        const Index least = std::max(j + 1, j == 0 ? 0 : heights.back());
        Index height = a.rows;
        while (height > least && a(height - 1, j) == 0.0 && b(height - 1, j) == 0.0) --height;
        heights.push_back(height);
    }
    return std::make_shared<Staircase>(trimmed_columns(a), trimmed_columns(b), heights);
}

}  // namespace fastpade
