// What tiles need of a pencil: values at points, singular vectors at snapshots, and products.
#pragma once

#include "support/packed.hpp"
#include "tiles/tiles.hpp"

namespace fastpade {

using Vector = Packed<double>;

// A singular value and its right singular vector.
struct Direction {
    double value = 0;
    Vector vector;
};

// A point that is solved in full.
struct Snapshot {
    double value = 0;                   // NaN if the iteration did not converge
    std::vector<Direction> directions;  // the smallest singular values, in order
    double next = 0;                    // a lower bound on all the others
    Index steps = 0;                    // that the value alone took
    Index all_steps = 0;
};

struct SnapshotOptions {
    double rtol = 1e-6;
    Index threads = 1;
    // How much any singular value can change from a snapshot to the middle of a cell beside it.
    double reach = 0;
    // A snapshot whose value is below this needs no directions.
    double least = 0;
    Index max_directions = 1;
    bool by_ratio = false;  // whether a crowded window may shrink to a multiple of the value
    bool lockstep = false;  // as in SweepOptions
};

using Vectors = std::vector<Vector>;

struct Images {
    Vectors a;
    Vectors b;
};

inline constexpr int kSketches = 4;

class TileProblem {
   public:
    TileProblem(Index row_count, Index column_count, const Costs& solve_costs)
        : rows(row_count), columns(column_count), costs(solve_costs) {}
    virtual ~TileProblem() = default;
    TileProblem(const TileProblem&) = delete;
    TileProblem& operator=(const TileProblem&) = delete;

    [[nodiscard]] virtual Sweep<double> sweep(const Values<double>& points,
                                              const SweepOptions& options) const = 0;
    [[nodiscard]] virtual std::vector<Snapshot> snapshots(const Values<double>& points,
                                                          const SnapshotOptions& options) const = 0;
    // A v and B v for each v
    [[nodiscard]] virtual Images multiply(const Vectors& v) const = 0;
    // inv(A - z B) times kSketches fixed vectors of white noise
    [[nodiscard]] virtual Vectors solved_noise(Complex<double> z) const = 0;

    const Index rows;
    const Index columns;
    const Costs costs;
};

inline Complex<double> entry(const Vector& v, Index i) {
    return v[i / kWidth].get(static_cast<int>(i % kWidth));
}

// The columns of `a`, without the zeros at their ends.
Vectors trimmed_columns(const Dense<double>& a);

// With no columns, the matrix is the identity with this many rows.
Vectors products(const Vectors& columns, const Vectors& vectors, Index rows);
Vectors products(const SparseRows& matrix, const Vectors& vectors, Index rows);

}  // namespace fastpade
