// What Lanczos on M = inv(A^H A) has proved about sigma_min(A) so far.
//
// The largest Ritz value is below the largest eigenvalue. For the other side, let p_j be the
// orthonormal Lanczos polynomials. Any eigenvalue above x, for x past the Ritz values, has a
// weight of at most 1 / sum(p_j(x)^2) in the start vector. A random start vector has a weight
// below kRisk / n on a given direction with probability kRisk. So once the sum passes n / kRisk,
// nothing lies above x, however the singular values cluster.
#pragma once

#include <utility>

#include "support/types.hpp"

namespace fastpade {

template <class T>
class RitzBound {
   public:
    static constexpr double kRisk = 1e-6;

    void clear() {
        rows_.clear();
        largest_ = 0;
    }

    [[nodiscard]] Index steps() const { return length(rows_); }

    void add(T alpha, T beta) {
        if (rows_.empty()) unit_ = T(1) / alpha;
        // The floor keeps 1 / beta finite when the Krylov space is exhausted.
        const T scaled = std::max(beta * unit_, T(epsilon<T>() * epsilon<T>()));
        rows_.push_back({alpha * unit_, scaled, T(1) / scaled});
    }

    // An upper bound on sigma_min, from the largest Ritz value. Laguerre's iteration reaches that
    // root of the last polynomial from anywhere above the next root, as the old value is.
    T upper() {
        const T k = T(steps());
        T x = steps() == 1 ? T(1) : largest_ * (T(1) + T(64 * epsilon<T>()));
        for (int iteration = 0; iteration < 100 * patience<T>() && steps() > 1; ++iteration) {
            const auto [p, dp, ddp] = last_polynomial(x);
            const T spread = (k - 1) * ((k - 1) * dp * dp - k * p * ddp);
            const T step = k * p / (dp + sqrt(std::max(spread, T(0))));
            if (!(abs(step) < T(edge<T>(1e300)))) break;
            x -= step;
            // Convergence is cubic once the step is small beside the distance to other roots.
            const T ratio = abs(step * ddp / dp);
            if (dp > T(0) && abs(step) * ratio * ratio <= x * epsilon<T>()) break;
        }
        largest_ = std::max(largest_, x);
        return sqrt(unit_ / largest_);
    }

    // Whether sigma_min is proved to be above `sigma`.
    [[nodiscard]] bool above(T sigma, Index size) const {
        const T x = unit_ / (sigma * sigma);
        const T needed = static_cast<double>(size) / kRisk;
        T before = 0;
        T p = 1;
        T sum = 1;
        T beta = 0;
        for (const Row& row : rows_) {
            before = std::exchange(p, ((x - row.alpha) * p - beta * before) * row.inverse_beta);
            beta = row.beta;
            if (!(p > T(0))) return false;
            sum += p * p;
            if (sum > T(edge<T>(1e200))) return true;
        }
        // A large sum whose last term is small means instead that the Ritz value's own weight is
        // tiny. The unlikely has then happened, and its residual must fall too.
        return sum >= needed && p * p * T(steps() + 1) >= sum;
    }

   private:
    struct Row {
        T alpha;
        T beta;
        T inverse_beta;
    };

    struct Derivatives {
        T p;
        T dp;
        T ddp;
    };

    // With a common positive factor.
    [[nodiscard]] Derivatives last_polynomial(T x) const {
        Derivatives before{0, 0, 0};
        Derivatives now{1, 0, 0};
        T beta = 0;
        for (const Row& row : rows_) {
            const T a = (x - row.alpha) * row.inverse_beta;
            const T b = beta * row.inverse_beta;
            before = std::exchange(
                now,
                {a * now.p - b * before.p, a * now.dp + (now.p * row.inverse_beta - b * before.dp),
                 a * now.ddp + ((now.dp + now.dp) * row.inverse_beta - b * before.ddp)});
            beta = row.beta;
            if (abs(now.p) + abs(now.dp) > T(edge<T>(1e60))) {
                const T shrink = T(1) / (abs(now.p) + abs(now.dp));
                before = {before.p * shrink, before.dp * shrink, before.ddp * shrink};
                now = {now.p * shrink, now.dp * shrink, now.ddp * shrink};
            }
        }
        return now;
    }

    std::vector<Row> rows_;  // in units of the first alpha
    T unit_ = 1;
    T largest_ = 0;
};

}  // namespace fastpade
