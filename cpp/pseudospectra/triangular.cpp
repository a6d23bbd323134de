// Inverse Lanczos on a triangular pencil. Where the tolerance leaves room for the rounding errors
// of single precision, the solves use it and take twice as many shifts at once.
#include "pseudospectra/inverse_lanczos.hpp"
#include "pseudospectra/tiled_solver.hpp"
#include "tiles/anchors.hpp"

namespace fastpade {
namespace {

// The solves perturb A - z B by less than this times the norm of its moduli: 8 units of rounding.
constexpr double kSingleError = 0x1p-21;
// Below these, too few points would gain to pay for the ones that are tried in vain.
constexpr double kLeastSingleRtol = 1e-4;
constexpr Index kLeastSingleSize = 96;
// Farther out, the second solve would come near underflow.
constexpr double kFarthestSingle = 1e6;

// A bound on the 2-norm of the matrix of moduli.
double norm_of_moduli(const Dense<double>& upper) {
    std::vector<double> rows(upper.rows);
    double widest = 0;
    double squares = 0;
    for (Index j = 0; j < upper.cols; ++j) {
        double column = 0;
        for (Index i = 0; i <= j; ++i) {
            const double size = std::sqrt(squared(upper(i, j)));
            rows[i] += size;
            column += size;
            squares += size * size;
        }
        widest = std::max(widest, column);
    }
    return std::sqrt(std::min(squares, widest * *std::max_element(rows.begin(), rows.end())));
}

template <bool IsPair>
class SingleSolver {
    using Inner = TiledSolver<Floats, IsPair>;

   public:
    using Lane = Vec;
    static constexpr int kPacks = 2 * Inner::kPacks;
    using Row = std::array<Split<Vec>, kPacks>;

    SingleSolver(Index n, const Values<float>& a, const Values<float>& b)
        : inner_(n, a, b), x_(padded_size()) {}

    [[nodiscard]] Index size() const { return inner_.size(); }
    [[nodiscard]] Index padded_size() const { return inner_.padded_size(); }

    void shift(const Row& z) {
        typename Inner::Row narrowed;
        narrow_row(z, narrowed);
        inner_.shift(narrowed);
    }

    void solve(const Row* in, Row* out) {
        for (Index i = 0; i < size(); ++i) narrow_row(in[i], x_[i]);
        inner_.solve(x_.data(), x_.data());
        widen_to(out);
    }

    // `x` is what solve() gave, which is still here.
    void solve_adjoint(Row* x) {
        inner_.solve_adjoint(x_.data());
        widen_to(x);
    }

   private:
    static void narrow_row(const Row& row, typename Inner::Row& out) {
        for (int p = 0; p < kPacks; ++p) {
            narrow(row[p].re, p % 2, out[p / 2].re);
            narrow(row[p].im, p % 2, out[p / 2].im);
        }
    }

    void widen_to(Row* out) const {
        for (Index i = 0; i < size(); ++i) {
            for (int p = 0; p < kPacks; ++p)
                out[i][p] = {widen(x_[i][p / 2].re, p % 2), widen(x_[i][p / 2].im, p % 2)};
        }
    }

    Inner inner_;
    std::vector<typename Inner::Row> x_;
};

template <bool IsPair>
using DoubleSolver = TiledSolver<Vec, IsPair>;

// 48 shifts then share each entry, whatever the instruction set.
template <bool IsPair>
using WideSolver = TiledSolver<Vec, IsPair, 48 / (kGroupPacks * std::max(kWidth, 4))>;

// A triangle of more bytes than this does not stay in the second cache.
constexpr Index kCachedBytes = Index{3} << 20;

template <template <bool> class Solver, class T>
Sweep<double> sweep_with(Index n, const Values<T>& a, const Values<T>& b,
                         const Values<double>& points, const SweepOptions& options) {
    if (b.empty()) return lanczos_sweep(points, options, [&] { return Solver<false>(n, a, b); });
    return lanczos_sweep(points, options, [&] { return Solver<true>(n, a, b); });
}

// Either solver gives the same bits.
Sweep<double> sweep_in_double(Index n, const Values<double>& a, const Values<double>& b,
                              const Values<double>& points, const SweepOptions& options) {
    const bool wide = 16 * (length(a) + length(b)) > kCachedBytes &&
                      length(points) >= 2 * options.threads * WideSolver<false>::kPacks * kWidth;
    return wide ? sweep_with<WideSolver>(n, a, b, points, options)
                : sweep_with<DoubleSolver>(n, a, b, points, options);
}

class TriangularProblem final : public Problem {
   public:
    TriangularProblem(const Dense<double>& a, const Dense<double>& b)
        : Problem(a.cols, a.cols, costs_of(static_cast<double>(a.cols), b.cols == 0 ? 1 : 2)),
          a_tiles_(tiled(a)),
          b_tiles_(tiled(b)),
          a_(trimmed_columns(a)),
          b_(trimmed_columns(b)) {}

    [[nodiscard]] Sweep<double> sweep(const Values<double>& points,
                                      const SweepOptions& options) const override {
        return sweep_in_double(columns, a_tiles_, b_tiles_, points, options);
    }

    // The solver works on the transpose, and so finds the conjugates of the singular vectors.
    [[nodiscard]] std::vector<Anchor> anchors(const Values<double>& points,
                                              const AnchorOptions& options) const override {
        auto found = b_.empty() ? conjugate_anchors<false>(points, options)
                                : conjugate_anchors<true>(points, options);
        for (Anchor& anchor : found) {
            for (Direction& direction : anchor.directions) conjugate(direction.vector);
        }
        return found;
    }

    [[nodiscard]] Images multiply(const Vectors& v) const override {
        return {products(a_, v, rows), products(b_, v, rows)};
    }

    [[nodiscard]] Vectors solved_noise(Complex<double> z) const override {
        Vectors solved = b_.empty()
                             ? noise_through(DoubleSolver<false>(columns, a_tiles_, b_tiles_), z)
                             : noise_through(DoubleSolver<true>(columns, a_tiles_, b_tiles_), z);
        for (Vector& v : solved) conjugate(v);
        return solved;
    }

   private:
    static void conjugate(Vector& v) {
        for (auto& part : v) part = conj(part);
    }

    static Costs costs_of(double n, double matrices) {
        return {30 * n, matrices * 8 * n * n + 100 * n, matrices * 10 * n * n};
    }

    template <bool IsPair>
    [[nodiscard]] std::vector<Anchor> conjugate_anchors(const Values<double>& points,
                                                        const AnchorOptions& options) const {
        return anchor_sweep(points, columns, options,
                            [&] { return DoubleSolver<IsPair>(columns, a_tiles_, b_tiles_); });
    }

    Values<double> a_tiles_;
    Values<double> b_tiles_;
    Vectors a_;
    Vectors b_;
};

}  // namespace

SharedProblem triangular_problem(const Dense<double>& a, const Dense<double>& b) {
    return std::make_shared<TriangularProblem>(a, b);
}

TriangularSweeper::TriangularSweeper(const Dense<double>& a, const Dense<double>& b)
    : n_(a.cols),
      a_tiles_(tiled(a)),
      b_tiles_(tiled(b)),
      a_singles_(a_tiles_.begin(), a_tiles_.end()),
      b_singles_(b_tiles_.begin(), b_tiles_.end()),
      a_norm_(norm_of_moduli(a)),
      b_norm_(b.cols == 0 ? 1 : norm_of_moduli(b)) {}

Sweep<double> TriangularSweeper::sweep(const Values<double>& points,
                                       const SweepOptions& options) const {
    if (options.rtol < kLeastSingleRtol || n_ < kLeastSingleSize || a_norm_ == 0) {
        return sweep_in_double(n_, a_tiles_, b_tiles_, points, options);
    }
    // Rounding may take a quarter of the tolerance, which sets the least value that counts.
    const double share = options.rtol / 4;
    SweepOptions single = options;
    single.rtol = (options.rtol - share) / (1 + share);
    single.least = kSingleError * a_norm_ / share;
    single.least_per_shift = kSingleError * b_norm_ / share;
    Values<double> near = points;
    const auto is_far = [](Complex<double> z) {
        return !(squared(z) < kFarthestSingle * kFarthestSingle);
    };
    std::replace_if(near.begin(), near.end(), is_far, 0.0);
    Sweep<double> out = sweep_with<SingleSolver>(n_, a_singles_, b_singles_, near, single);

    std::vector<Index> again;
    for (Index i = 0; i < length(points); ++i) {
        out.lower[i] = std::max(out.lower[i] - share * single.least_at(points[i]), 0.0);
        if (out.steps[i] > 0 && out.values[i] >= single.least_at(points[i]) && !is_far(points[i]))
            continue;
        again.push_back(i);
    }
    solve_again(again, points, out, [&](const Values<double>& rest) {
        return sweep_in_double(n_, a_tiles_, b_tiles_, rest, options);
    });
    return out;
}

}  // namespace fastpade
