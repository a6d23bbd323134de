#include "montecarlo/replicates.hpp"

#include "hankel/lines.hpp"
#include "hankel/pencil.hpp"
#include "polynomial/roots.hpp"
#include "support/split_complex.hpp"

namespace fastpade {
namespace {

using C = Complex<double>;
using P = Split<Vec>;
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

// Solves U0 c = x[n : 2 n] in O(n^2), one signal a lane, by Levinson's recursion on the Toeplitz
// matrix that reversing the columns gives. It does not pivot, so the answer is refined and
// counts only where its backward error is at rounding level.
class LaneSolver {
   public:
    explicit LaneSolver(Index n) : x(2 * n), c(n), n_(n), residual_(n), f_(n), b_(n), step_(n) {}

    // Returns the lanes that were solved.
    Mask solve() {
        std::fill(c.begin(), c.end(), P());
        std::copy(x.begin() + n_, x.end(), residual_.begin());
        Vec matrix_energy{};
        for (Index k = 0; k < 2 * n_; ++k) {
            matrix_energy += squared(x[k]) * static_cast<double>(std::min(k + 1, 2 * n_ - k));
        }
        Mask open = ~Mask{};
        for (int pass = 0; pass < 4 && any(open); ++pass) {
            levinson();
            Vec solution_energy = splat<Vec>(1);
            for (Index j = 0; j < n_; ++j) {
                c[j] = select(open, c[j] + step_[n_ - 1 - j], c[j]);
                solution_energy += squared(c[j]);
            }
            const Vec allowed = matrix_energy * solution_energy * std::pow(kEpsilon<double>, 2);
            open &= ~((update_residual() <= allowed) & (allowed < 1e200));
        }
        return ~open;
    }

    std::vector<P> x;
    std::vector<P> c;

   private:
    Vec update_residual() {
        std::copy(x.begin() + n_, x.end(), residual_.begin());
        Vec sum{};
        for (Index j = 0; j < n_; ++j) {
            const P factor = c[j];
            for (Index i = 0; i < n_; ++i)
                residual_[i] = minus_product(residual_[i], x[i + j], factor);
        }
        for (const P& entry : residual_) sum += squared(entry);
        return sum;
    }

    // With T[i, j] = t[i - j], the leading blocks satisfy T f = pivot e_first and
    // T b = pivot e_last. b is stored from its end, so that it grows without moving.
    void levinson() {
        const P* t = x.data() + n_ - 1;
        P pivot_inverse = inverse(t[0]);
        P pivot = t[0];
        f_[0] = b_[0] = P::fill(1);
        step_[0] = residual_[0] * pivot_inverse;
        for (Index m = 1; m < n_; ++m) {
            P f_error;
            P b_error;
            P missing = residual_[m];
            for (Index j = 0; j < m; ++j) {
                f_error = plus_product(f_error, t[m - j], f_[j]);
                b_error = plus_product(b_error, t[j - m], b_[j]);
                missing = minus_product(missing, t[m - j], step_[j]);
            }
            const P f_factor = f_error * pivot_inverse;
            const P b_factor = b_error * pivot_inverse;
            pivot = minus_product(pivot, f_factor, b_error);
            pivot_inverse = inverse(pivot);
            missing = missing * pivot_inverse;
            f_[m] = b_[m] = step_[m] = P();
            for (Index j = 0; j <= m; ++j) {
                const P f = f_[j];
                const P b = b_[m - j];
                const P new_b = minus_product(b, b_factor, f);
                f_[j] = minus_product(f, f_factor, b);
                b_[m - j] = new_b;
                step_[j] = plus_product(step_[j], missing, new_b);
            }
        }
    }

    Index n_;
    std::vector<P> residual_;
    std::vector<P> f_;
    std::vector<P> b_;
    std::vector<P> step_;
};

// Writes the poles for a companion column. Without one, LU with pivoting has a try.
void write_poles(Values<double> column, const C* samples, Index order, C* poles) {
    if (column.empty()) {
        Companion companion = companion_column({samples, samples + 2 * order}, false);
        if (!(companion.rcond > 0)) return;
        column = std::move(companion.column);
    }
    column.emplace_back(-1);
    const Roots<double> roots = polynomial_roots(column);
    if (roots.converged && length(roots.values) == order) {
        std::copy(roots.values.begin(), roots.values.end(), poles);
    }
}

}  // namespace

void replicate_poles(const C* samples, Index count, Index order, C* poles) noexcept {
    std::fill_n(poles, count * order, C(kNan, kNan));
    for (Index first = 0; first < count; first += kWidth) {
        try {
            const Index lanes = std::min<Index>(kWidth, count - first);
            LaneSolver solver(order);
            for (int l = 0; l < kWidth; ++l) {
                const C* signal = samples + (first + std::min<Index>(l, lanes - 1)) * 2 * order;
                for (Index k = 0; k < 2 * order; ++k) solver.x[k].set(l, signal[k]);
            }
            const Mask solved = solver.solve();
            for (int l = 0; l < lanes; ++l) {
                Values<double> column;
                column.reserve(order + 1);
                for (Index j = 0; j < order && solved[l] != 0; ++j) {
                    column.push_back(solver.c[j].get(l));
                }
                const Index index = first + l;
                write_poles(std::move(column), samples + index * 2 * order, order,
                            poles + index * order);
            }
        } catch (const std::exception&) {
            continue;  // The poles not yet written stay NaN.
        }
    }
}

void replicate_fit(const C* samples, Index size, Index method, Index order, C* lines) noexcept {
    try {
        const Values<double> x(samples, samples + size);
        const Values<double> start(lines, lines + order);
        std::fill_n(lines, 2 * order, C(kNan, kNan));
        Lines<double> best = estimate(x, static_cast<Method>(method), order);
        if (static_cast<Method>(method) == Method::kLikelihood) {
            Lines<double> nearby = refine(x, start, kFineTolerance, kMostSteps);
            if (nearby.misfit < best.misfit) best = std::move(nearby);
        }
        if (!best.converged) return;
        std::copy(best.poles.begin(), best.poles.end(), lines);
        std::copy(best.weights.begin(), best.weights.end(), lines + order);
    } catch (const std::exception&) {
        std::fill_n(lines, 2 * order, C(kNan, kNan));
    }
}

}  // namespace fastpade
