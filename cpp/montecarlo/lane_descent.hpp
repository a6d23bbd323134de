// Least-squares fits of many signals from one start, one signal a lane.
//
// The method is that of refine(): Levenberg-Marquardt with the weights projected out. With
// V the columns pole^n, D = diag(n) V and r the residual, factor the Gram matrix of [V, D] as
// L L^H, and let y = L^-1 [V, D]^H r. The first half of y is what better weights would gain, so
// |r|^2 less its energy is the misfit of the poles. The second half is what moving them should
// gain. One pass over the samples thus both judges the last step and gives the next. In noise that
// is not white, the columns and the residual are whitened. For counts this is Fisher's scoring.
//
// Every lane runs the same instructions on its own numbers, so its neighbours change no bit.
#pragma once

#include "hankel/damped_descent.hpp"
#include "hankel/lines.hpp"
#include "montecarlo/lane_bounds.hpp"
#include "montecarlo/lane_noise.hpp"
#include "polynomial/roots.hpp"
#include "support/control.hpp"
#include "support/split_complex.hpp"

namespace fastpade {

class LaneDescent {
    using C = Complex<double>;
    using P = Split<Vec>;

   public:
    // Beyond this, a lane's matrices or samples leave the cache, and refine() is as fast.
    static bool serves(Index size, Index order) { return order <= 40 && size * order <= (1 << 18); }

    // `start` holds poles and then their weights. The noise is as in LaneNoise.
    LaneDescent(const Whitening& whitening, double count_unit, Constraints constraints,
                const Values<double>& start, bool real)
        : size_(whitening.size()),
          present_(static_cast<double>(whitening.present())),
          order_(length(start) / 2),
          held_(constraints.held),
          // The real poles of a real signal stay so by themselves.
          range_(real && constraints.range == PoleRange::kReal ? PoleRange::kAny
                                                               : constraints.range),
          start_(start),
          noise_(whitening, count_unit, order_),
          bounds_(range_, range_ == PoleRange::kAny ? held_ : order_, held_),
          x_(size_),
          residual_(size_),
          poles_((order_ + kGroup - 1) / kGroup * kGroup),
          weights_(poles_.size()),
          good_poles_(order_),
          good_weights_(order_),
          factor_(2 * order_),
          gradient_(2 * order_),
          step_(2 * order_),
          projected_(order_),
          energies_(order_),
          allowed_(order_),
          spread_(order_) {
        Values<double> poles(start.begin(), start.begin() + order_);
        if (real) partner_ = pair_conjugates(poles);
    }

    // Fits `count` signals, and writes each one's poles and weights to its row of `lines`. A row
    // stays as it was if its descent is slow or ill-conditioned, or if its lines begin to cancel.
    void run(const C* samples, Index count, C* lines) {
        const FlushSubnormals flush;
        std::array<Index, kWidth> row{};
        Mask busy{};
        for (Index next = 0;;) {
            for (int l = 0; l < kWidth && next < count; ++l) {
                if (busy[l] != 0) continue;
                row[l] = next++;
                busy[l] = -1;
                begin(l, samples + row[l] * size_);
            }
            if (!any(busy)) return;
            const auto [converged, lost] = iterate();
            for (int l = 0; l < kWidth; ++l) {
                if ((busy & converged)[l] == 0) continue;
                for (Index k = 0; k < order_; ++k) {
                    lines[2 * order_ * row[l] + k] = poles_[k].get(l);
                    lines[2 * order_ * row[l] + order_ + k] = weights_[k].get(l);
                }
            }
            busy &= ~(converged | lost);
        }
    }

   private:
    static constexpr Index kGroup = 4;  // lines whose recurrences hide each other's latency
    static constexpr double kMaxPasses = 60;
    static constexpr double kFirstDamping = 1e-3;  // after a full step has failed

    void begin(int l, const C* samples) {
        for (Index n = 0; n < size_; ++n) x_[n].set(l, samples[n]);
        for (Index k = 0; k < order_; ++k) {
            poles_[k].set(l, start_[k]);
            weights_[k].set(l, start_[order_ + k]);
        }
        good_misfit_[l] = std::numeric_limits<double>::infinity();
        passes_[l] = damping_[l] = 0;
    }

    // One pass. Returns the lanes that have converged, and those that are given up.
    std::pair<Mask, Mask> iterate() {
        Vec misfit = subtract_lines();
        // A step is judged under the variances that it was taken in.
        const Vec before = noise_.has_counts() ? noise_.follow_means(x_, residual_) : Vec{};
        if (!noise_.is_white()) misfit = noise_.weigh(residual_);
        correlate();
        fill_gram();
        const Mask definite = factor_.factorise(damping_, held_);
        factor_.solve_forward(gradient_.data());
        Vec weights_gain{};
        Vec gain{};
        for (Index k = 0; k < order_; ++k) {
            weights_gain += squared(gradient_[k]);
            gain += squared(gradient_[order_ + k]);
        }
        std::copy_n(gradient_.begin(), order_, projected_.begin());
        factor_.solve_back(projected_.data(), order_);
        for (Index k = 0; k < order_; ++k) projected_[k] = projected_[k] + weights_[k];
        const Mask unconverged = find_step(gain);
        // The variances of counts move with the weights too, so those are not projected out.
        if (noise_.has_counts()) {
            gain += weights_gain;
        } else {
            misfit -= weights_gain;
        }

        const Mask downhill = noise_.has_counts() ? (passes_ == 0) | (before <= good_misfit_)
                                                  : misfit <= good_misfit_;
        Vec model_energy{};
        Mask cancelling{};
        for (Index k = 0; k < order_; ++k) {
            const Vec energy = squared(projected_[k]) * energies_[k];
            allowed_[k] = select(passes_ == 0, energy * kEnergyGrowth, allowed_[k]);
            if (k >= held_) cancelling |= energy > allowed_[k];
            model_energy += energy;
        }
        // The last step is taken on trust, since it moves no line by more than a few hundredths
        // of its standard error.
        const Vec enough = larger(misfit * (kFineTolerance / present_),
                                  model_energy * std::pow(128 * kEpsilon<double>, 2));
        const Mask short_step = advance(downhill);
        good_misfit_ = select(downhill, misfit, splat<Vec>(std::numeric_limits<double>::max()));
        damping_ =
            select(downhill, damping_ * 0.3, larger(damping_ * 20, splat<Vec>(kFirstDamping)));
        passes_ += 1;
        const Mask lost =
            ~definite | unconverged | (downhill & cancelling) | (passes_ > kMaxPasses);
        return {downhill & short_step & (gain <= enough) & ~lost, lost};
    }

    // Fills the step. Where a bound stops it, that lowers its `gain`. Returns the lanes that have
    // no step.
    Mask find_step(Vec& gain) {
        step_ = gradient_;
        factor_.solve_back(step_.data(), 2 * order_);
        if (range_ == PoleRange::kAny) return Mask{};
        const Mask broken = bounds_.broken_by(&step_[order_], poles_.data(), projected_.data());
        if (!any(broken)) return Mask{};
        const auto [less, unconverged] =
            bounds_.restrict(factor_, projected_.data(), &gradient_[order_]);
        factor_.solve_back(gradient_.data(), 2 * order_);
        for (Index i = 0; i < 2 * order_; ++i) step_[i] = select(broken, gradient_[i], step_[i]);
        gain = select(broken, less, gain);
        return broken & unconverged;
    }

    // Pole k after the logarithm's `move`, which is `whole` unless it was cut short.
    [[nodiscard]] P moved(Index k, P move, Mask whole) const {
        if (range_ == PoleRange::kReal) move.im = Vec{};
        const P two = P::fill(2);
        const P pole = poles_[k] * (two + move) * inverse(two - move);  // about exp(move)
        if (range_ != PoleRange::kDecaying) return pole;
        const Vec radius = sqrt(squared(pole));
        const Mask at_bound = (radius > kMaxRadius) | (whole & bounds_.is_at_bound(k));
        return select(at_bound, pole * (kMaxRadius / radius), pole);
    }

    // Steps on where the last step went `downhill`, and takes that step back elsewhere. Returns
    // the lanes in which the step did not have to be cut short.
    Mask advance(Mask downhill) {
        Mask whole = ~Mask{};
        for (Index k = 0; k < order_; ++k) {
            good_poles_[k] = select(downhill, poles_[k], good_poles_[k]);
            good_weights_[k] = select(downhill, projected_[k], good_weights_[k]);
            weights_[k] = select(downhill, weights_[k] + step_[k], good_weights_[k]);
            if (k < held_) continue;
            // The linear model holds while a pole moves by less than the width of its line.
            P move = step_[order_ + k] * inverse(projected_[k]);
            const Vec reach = sqrt(squared(move) * spread_[k]);
            whole &= reach <= 1;
            move = move * (1 / larger(reach, splat<Vec>(1)));
            poles_[k] = select(downhill, moved(k, move, reach <= 1), good_poles_[k]);
        }
        for (Index k = 0; k < length(partner_); ++k) {
            for (std::vector<P>* values : {&poles_, &weights_}) {
                const P mean = ((*values)[k] + conj((*values)[partner_[k]])) * splat<Vec>(0.5);
                (*values)[partner_[k]] = conj(mean);
                (*values)[k] = mean;
            }
        }
        return whole;
    }

    // Fills the residual, and returns its energy.
    Vec subtract_lines() {
        Vec energy{};
        for (Index first = 0; first < order_; first += kGroup) {
            energy = order_ - first > kGroup / 2 ? subtract_group<kGroup>(first)
                                                 : subtract_group<kGroup / 2>(first);
        }
        return energy;
    }

    // The lines that pad a group have no weight.
    template <int Count>
    Vec subtract_group(Index first) {
        const P* from = first == 0 ? x_.data() : residual_.data();
        P* to = residual_.data();
        P term[Count];
        std::copy_n(&weights_[first], Count, term);
        const P* pole = &poles_[first];
        Vec energy{};
        for (Index n = 0; n < size_; ++n) {
            P sum = term[0] + term[1];
            if constexpr (Count > 2) sum = sum + (term[2] + term[3]);
            const auto [re, im] = from[n] - sum;
            to[n] = {re, im};
            energy += fused(re, re, im * im);
#pragma GCC unroll 4
            for (int k = 0; k < Count; ++k) term[k] = term[k] * pole[k];
        }
        return energy;
    }

    // [V, D]^H r: the polynomial with the coefficients r and its derivative, by Horner's rule.
    void correlate() {
        for (Index first = 0; first < order_; first += 2) {
            const P at[2] = {conj(poles_[first]), conj(poles_[first + 1])};
            P value[2];
            P slope[2];
            for (Index n = size_ - 1; n >= 0; --n) {
#pragma GCC unroll 2
                for (int k = 0; k < 2; ++k) {
                    slope[k] = plus_product(value[k], slope[k], at[k]);
                    value[k] = plus_product(residual_[n], value[k], at[k]);
                }
            }
#pragma GCC unroll 2
            for (int k = 0; k < 2; ++k) {
                if (first + k == order_) break;
                gradient_[first + k] = value[k];
                gradient_[order_ + first + k] = slope[k] * at[k];
            }
        }
    }

    void fill_gram() {
        noise_.fill_gram(poles_, factor_);
        for (Index i = 0; i < order_; ++i) {
            const P* slopes = factor_.row(order_ + i);
            energies_[i] = factor_.row(i)[i].re;
            const Vec mean_time = slopes[i].re / energies_[i];
            const Vec mean_square = slopes[order_ + i].re / energies_[i];
            spread_[i] = larger(mean_square - mean_time * mean_time, splat<Vec>(1));
        }
    }

    Index size_;
    double present_;
    Index order_;
    Index held_;  // the poles that are known, which come first
    PoleRange range_;
    Values<double> start_;
    LaneNoise noise_;
    LaneBounds bounds_;
    std::vector<Index> partner_;  // of each line of a real signal
    std::vector<P> x_;
    std::vector<P> residual_;
    std::vector<P> poles_;
    std::vector<P> weights_;
    std::vector<P> good_poles_;  // the best point so far
    std::vector<P> good_weights_;
    LaneTriangle factor_;
    std::vector<P> gradient_;    // [V, D]^H r, and then y
    std::vector<P> step_;        // of the weights, and of weight times log(pole)
    std::vector<P> projected_;   // the best weights for the present poles
    std::vector<Vec> energies_;  // of the columns of V
    std::vector<Vec> allowed_;
    std::vector<Vec> spread_;  // the variance of the time over which each line lives
    Vec good_misfit_{};
    Vec damping_{};
    Vec passes_{};
};

}  // namespace fastpade
