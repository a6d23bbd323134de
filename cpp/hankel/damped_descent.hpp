// Levenberg and Marquardt's iteration on the poles of lines, whatever the misfit is.
//
// A model has a type Fit, which holds `poles`, `misfit` and `converged`, and gives:
//   samples(), floor()         how many samples the misfit sums, and what rounding leaves of it
//   linearise(best)            forms the equations of a step, or returns false
//   propose(best, damping, frozen, poles)
//                              fills `poles` after a step, and returns its predicted gain, or -1
//   fitted(poles)              the fit with the weights projected out
//   is_cancelled(trial, k)     whether line k's energy has grown, as it does in cancellation
//   likeness(trial, j, k)      larger for a line j that is more like line k
#pragma once

#include "support/control.hpp"
#include "support/matrix.hpp"

namespace fastpade {

// A line is being cancelled if its energy has grown by the first factor since the start, and is
// above that of the data by the second.
inline constexpr double kEnergyGrowth = 4;
inline constexpr double kAboveData = 9;

// Makes unknown k of a linear system zero.
template <class T>
void hold_unknown(Matrix<T>& system, Column<T>& right, Index k) {
    system.row(k).setZero();
    system.col(k).setZero();
    system(k, k) = T(1);
    right[k] = T(0);
}

template <class Model>
class DampedDescent {
    using Fit = typename Model::Fit;

   public:
    // The poles that are `frozen` stay where they are.
    DampedDescent(Model& model, Fit start, std::vector<bool> frozen)
        : model_(model), best_(std::move(start)), frozen_(std::move(frozen)) {}

    // Until a step gains less than `tolerance` times the variance of the residual.
    Fit run(double tolerance, Index steps) {
        const double floor = model_.floor();
        for (Index iteration = 0; iteration < steps; ++iteration) {
            const auto misfit = static_cast<double>(best_.misfit);
            const double enough = std::max(tolerance * misfit / model_.samples(), floor);
            if (misfit <= floor || !(step(enough) > enough)) return std::move(best_);
        }
        best_.converged = false;
        return std::move(best_);
    }

   private:
    // The damping is the share by which the diagonal of the curvature is raised.
    static constexpr double kFirstDamping = 1e-4;  // Most starts are near the optimum.
    static constexpr double kMinDampingAfterFailure = 1e-7;
    static constexpr double kRise = 6;
    static constexpr double kShortStep = 1e-2;
    // So many rises leave no step at all. Each freezing takes one attempt more.
    static constexpr Index kMaxRises = 40;
    // A step that is predicted to gain this share of what is enough is not worth its trial.
    static constexpr double kNegligibleGain = 1e-2;

    // Takes one downhill step and returns its gain, or 0 if none can gain `enough`.
    double step(double enough) {
        if (!model_.linearise(best_)) return 0;
        for (Index attempt = 0; attempt < kMaxRises + length(frozen_); ++attempt) {
            checkpoint();
            decltype(best_.poles) poles;
            const double predicted = model_.propose(best_, damping_, frozen_, poles);
            if (predicted >= 0 && predicted <= enough * kNegligibleGain) return 0;
            if (predicted > 0) {
                Fit trial = model_.fitted(std::move(poles));
                const auto gain = static_cast<double>(best_.misfit - trial.misfit);
                const auto frozen_before = frozen_;
                if (gain > 0 && !freeze_cancelling(trial)) {
                    // The better the prediction was, the longer the next step may be.
                    damping_ *= gain > 0.5 * predicted ? 0.2 : gain > 0.1 * predicted ? 1 : 2;
                    best_ = std::move(trial);
                    return std::max(gain, predicted);
                }
                if (frozen_ != frozen_before) continue;
            }
            damping_ = std::max(damping_ * kRise, kMinDampingAfterFailure);
        }
        return 0;
    }

    // A pair that cancels buys a little misfit with meaningless amplitudes, so its poles are
    // frozen.
    bool freeze_cancelling(const Fit& trial) {
        bool found = false;
        std::vector<bool> frozen = frozen_;
        for (Index k = 0; k < length(frozen_); ++k) {
            if (!model_.is_cancelled(trial, k)) continue;
            found = true;
            // If the line is frozen already, the free one most like it did the harm.
            Index culprit = k;
            for (Index j = 0; frozen_[k] && j < length(frozen_); ++j) {
                if (frozen_[j]) continue;
                if (culprit == k ||
                    model_.likeness(trial, j, k) > model_.likeness(trial, culprit, k)) {
                    culprit = j;
                }
            }
            frozen[culprit] = true;
        }
        // A long step proves little: only a short one freezes.
        if (found && damping_ > kShortStep) frozen_ = std::move(frozen);
        return found;
    }

    Model& model_;
    Fit best_;
    std::vector<bool> frozen_;
    double damping_ = kFirstDamping;
};

}  // namespace fastpade
