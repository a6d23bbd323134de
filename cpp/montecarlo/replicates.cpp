#include "montecarlo/replicates.hpp"

#include "hankel/pencil.hpp"
#include "montecarlo/attempt.hpp"
#include "montecarlo/quick_roots.hpp"
#include "polynomial/roots.hpp"
#include "support/split_complex.hpp"

namespace fastpade {
namespace {

using C = Complex<double>;
using P = Split<Vec>;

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
                // Whole packs are copied in halves by GCC 12, and then load slowly: take parts.
                const P f{f_[j].re, f_[j].im};
                const P b{b_[m - j].re, b_[m - j].im};
                const auto [re, im] = minus_product(b, b_factor, f);
                f_[j] = minus_product(f, f_factor, b);
                b_[m - j] = {re, im};
                step_[j] = plus_product(step_[j], missing, {re, im});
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
void write_poles(Values<double>& column, const C* samples, Index order, QuickRoots& quick,
                 C* poles) {
    if (column.empty()) {
        Companion companion = companion_column({samples, samples + 2 * order}, false);
        if (!(companion.rcond > 0)) return;
        column = std::move(companion.column);
    }
    column.emplace_back(-1);
    if (quick.find(column)) {
        if (is_real(column)) pair_conjugates(quick.roots());
        std::copy(quick.roots().begin(), quick.roots().end(), poles);
        return;
    }
    const Roots<double> roots = polynomial_roots(column);
    if (roots.converged && length(roots.values) == order) {
        std::copy(roots.values.begin(), roots.values.end(), poles);
    }
}

}  // namespace

void replicate_poles(Index order, const C* samples, Index count, C* poles) noexcept {
    std::fill_n(poles, count * order, kFailed);
    attempt([&] {
        LaneSolver solver(order);
        QuickRoots quick(order);
        Values<double> column;
        for (Index first = 0; first < count; first += kWidth) {
            const Index lanes = std::min<Index>(kWidth, count - first);
            for (int l = 0; l < kWidth; ++l) {
                const C* signal = samples + (first + std::min<Index>(l, lanes - 1)) * 2 * order;
                for (Index k = 0; k < 2 * order; ++k) solver.x[k].set(l, signal[k]);
            }
            const Mask solved = solver.solve();
            for (int l = 0; l < lanes; ++l) {
                column.resize(solved[l] != 0 ? order : 0);
                for (Index j = 0; j < length(column); ++j) column[j] = solver.c[j].get(l);
                const Index index = first + l;
                attempt([&] {
                    write_poles(column, samples + index * 2 * order, order, quick,
                                poles + index * order);
                });
            }
        }
    });
}

}  // namespace fastpade
