// Lanczos on inv(M^H M) for a small pencil, with every lane at the same step. Unlike the iteration
// in inverse_lanczos.hpp it keeps its vectors, and it judges all the lanes at once by the rule of
// ritz_bound.hpp, since a step here costs no more than judging one lane.
#pragma once

#include "pseudospectra/inverse_lanczos.hpp"
#include "tiles/staircase_solver.hpp"

namespace fastpade {

class PackLanczos {
   public:
    using P = Split<Vec>;
    using Rows = std::vector<StaircaseSolver::Row>;

    PackLanczos(const Staircase& pencil, double rtol)
        : solver_(pencil),
          n_(pencil.columns),
          margin_(std::pow(1 + std::max(rtol, 16 * kEpsilon<double>), 2)),
          start_(lanczos_start<double>(n_)),
          now_(n_),
          before_(n_) {}

    // The largest eigenvalue, which is 1 / sigma_min^2; NaN in a lane that does not converge.
    Vec largest(P z) {
        solver_.shift({z});
        terms_.clear();
        for (Index i = 0; i < n_; ++i) now_[i][0] = P::fill(start_[i]);
        std::fill(before_.begin(), before_.end(), StaircaseSolver::Row());
        Vec found = splat<Vec>(std::numeric_limits<double>::quiet_NaN());
        Mask open = ~Mask{};
        steps_ = Mask{};
        for (Index k = 1; any(open) && k <= 4 * n_ + 60; ++k) {
            step();
            open &= (terms_.back().alpha > 1e-140) & (terms_.back().alpha < 1e140);
            // Neighbouring points take about as many steps.
            if (k + 1 < usual_steps_) continue;
            const Vec ritz = largest_ritz_value();
            const Mask proved = open & is_above_all(ritz * margin_);
            found = select(proved, ritz, found);
            steps_ |= proved & k;
            open &= ~proved;
        }
        usual_steps_ = std::min(length(terms_), n_);
        return found;
    }

    // How far the next Ritz value is below `top`, as a share of it; `most` if that is no less, or
    // if it is so near as to be a copy that rounding made.
    [[nodiscard]] Vec gap(Vec top, Vec most) const {
        Vec low = splat<Vec>(kMinGap);
        Vec high = most;
        const Mask copies = count_above(top * (1 - low));
        const Mask near = count_above(top * (1 - high)) > copies;
        for (int halving = 0; halving < kGapHalvings && any(near); ++halving) {
            const Vec middle = sqrt(low * high);
            const Mask within = count_above(top * (1 - middle)) > copies;
            high = select(within, middle, high);
            low = select(within, low, middle);
        }
        return select(near, high, most);
    }

    // The operator times the Ritz vector of `value`, at any scale.
    void ritz_vector(Vec value, Rows& y) {
        Vec ratio{};  // of an element of the tridiagonal's eigenvector to the one before it
        ratios_.resize(terms_.size());
        for (Index j = length(terms_) - 1; j > 0; --j) {
            ratio = terms_[j - 1].beta / (value - terms_[j].alpha - terms_[j].beta * ratio);
            ratios_[j] = ratio = select(steps_ > j, ratio, Vec{});
        }
        y.assign(n_, {});
        Vec weight = 1 / value;
        for (Index j = 0; j < length(terms_); ++j) {
            if (j > 0) weight *= ratios_[j];
            for (Index i = 0; i < n_; ++i) y[i][0] = plus_scaled(y[i][0], images_[j][i][0], weight);
        }
    }

   private:
    static constexpr double kMinGap = 1e-9;
    static constexpr int kGapHalvings = 14;

    struct Term {
        Vec alpha;
        Vec beta;
        Vec inverse_beta;
    };

    void step() {
        if (images_.size() == terms_.size()) images_.emplace_back(n_);
        Rows& image = images_[terms_.size()];
        solver_.solve(now_.data(), image.data());
        Vec alpha{};
        for (Index i = 0; i < n_; ++i) alpha += squared(image[i][0]);
        solver_.solve_adjoint(image.data());
        const Vec old_beta = terms_.empty() ? Vec{} : terms_.back().beta;
        Vec square{};
        for (Index i = 0; i < n_; ++i) {
            before_[i][0] =
                plus_scaled(plus_scaled(image[i][0], before_[i][0], -old_beta), now_[i][0], -alpha);
            square += squared(before_[i][0]);
        }
        const Vec beta = larger(sqrt(square), alpha * (kEpsilon<double> * kEpsilon<double>));
        terms_.push_back({alpha, beta, 1 / beta});
        for (auto& row : before_) row[0] = row[0] * terms_.back().inverse_beta;
        std::swap(before_, now_);
    }

    // Laguerre's iteration falls to it from Gershgorin's bound. The pivots d of x - T multiply to
    // the characteristic polynomial, so those of its logarithm are sums over d'/d and d''/d.
    [[nodiscard]] Vec largest_ritz_value() const {
        const auto k = static_cast<double>(terms_.size());
        Vec x{};
        Vec beta{};
        for (const Term& term : terms_) {
            x = larger(x, term.alpha + beta + (&term == &terms_.back() ? Vec{} : term.beta));
            beta = term.beta;
        }
        x *= 1 + 1e-9;
        Mask moving = x > 0;
        for (int iteration = 0; iteration < 60 && any(moving); ++iteration) {
            Vec taken{};  // beta^2 / d, from the row before
            Vec slope{};  // d' / d
            Vec curve{};  // d'' / d
            Vec first{};
            Vec second{};
            for (const Term& term : terms_) {
                const Vec unit = 1 / (x - term.alpha - taken);
                curve = taken * (curve - 2 * slope * slope) * unit;
                slope = fused(taken, slope, splat<Vec>(1)) * unit;
                taken = term.beta * (term.beta * unit);
                first += slope;
                second += slope * slope - curve;
            }
            const Vec step =
                k / (first + sqrt(larger((k - 1) * (k * second - first * first), Vec{})));
            // Rounding has brought a lane to the root, or just past it, if the step is not
            // downward.
            moving &= (first > 0) & (step > 0);
            x -= select(moving, step, Vec{});
            // After a step that one root dominates, the error is its cube over the squared gap.
            const Vec others = abs(1 - first * step) + 1e-3;
            moving &= step * others * others > x * (margin_ - 1) * 1e-4;
        }
        return x;
    }

    [[nodiscard]] Mask is_above_all(Vec x) const {
        Vec before{};
        Vec p = splat<Vec>(1);
        Vec sum = p;
        Vec beta{};
        Mask positive = ~Mask{};
        Mask huge{};
        for (const Term& term : terms_) {
            before = std::exchange(p, ((x - term.alpha) * p - beta * before) * term.inverse_beta);
            beta = term.beta;
            positive &= p > 0;
            sum += p * p;
            huge |= positive & (sum > 1e200);
        }
        const double needed = static_cast<double>(n_) / RitzBound<double>::kRisk;
        return huge | (positive & (sum >= needed) &
                       (p * p * static_cast<double>(terms_.size() + 1) >= sum));
    }

    // Each lane counts the Ritz values of the step at which it converged.
    [[nodiscard]] Mask count_above(Vec x) const {
        Vec taken{};
        Mask count{};
        for (Index j = 0; j < length(terms_); ++j) {
            const Vec pivot = x - terms_[j].alpha - taken;
            count -= (pivot < 0) & (steps_ > j);
            taken = terms_[j].beta * (terms_[j].beta / pivot);
        }
        return count;
    }

    StaircaseSolver solver_;
    Index n_;
    double margin_;  // the factor by which the largest eigenvalue may be above its Ritz value
    Values<double> start_;
    Rows now_;
    Rows before_;
    std::vector<Rows> images_;  // the operator times each Lanczos vector
    std::vector<Term> terms_;
    std::vector<Vec> ratios_;
    Mask steps_{};  // that each lane took
    Index usual_steps_ = 0;
};

}  // namespace fastpade
