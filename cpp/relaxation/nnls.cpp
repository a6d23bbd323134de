// Non-negative least squares, with a penalty on the slope of the masses.
#include "relaxation/curve.hpp"
#include "support/control.hpp"

namespace fastpade::relaxation {
namespace {

// The decimal logarithms of the least and the greatest weight of the slope.
constexpr double kMinWeight = -7;
constexpr double kMaxWeight = 3;
constexpr double kFirstWeight = -1;
// The search ends when the weight, or the misfit's rise, is known to this many decades.
constexpr double kDecades = 0.01;

// Minimises |a m - b|^2 + weight^2 |differences of m|^2 for m >= 0, with m = 0 beyond the grid.
class ActiveSet {
   public:
    // Centring removes the offset.
    explicit ActiveSet(const Curve& curve)
        : curve_(curve), masses_(RealVector::Zero(curve.decays.cols())) {
        const RealVector unit = curve.constant.normalized();
        a_ = curve.decays - unit * (curve.decays.transpose() * unit).transpose();
        b_ = curve.values - unit * unit.dot(curve.values);
    }

    // Lawson and Hanson's method, from the last solution. It frees and holds many points at once
    // where that lowers the cost. Spikes are found sooner by freeing only the gradient's maxima.
    Inversion solve(double log_weight, bool expects_spikes) {
        weight_ = std::pow(10, log_weight);
        const Index count = masses_.size();
        descend(indices_where(count, [&](Index j) { return masses_[j] > 0; }));
        for (Index round = 0; round < 3 * count; ++round) {
            checkpoint();
            const RealVector descent = negative_gradient();
            const auto with = [&](const auto& is_freed) {
                return indices_where(count, [&](Index j) {
                    return masses_[j] > 0 || (descent[j] > 0 && is_freed(j));
                });
            };
            Index steepest = 0;
            if (!(descent.maxCoeff(&steepest) > 0)) break;
            const auto is_maximum = [&](Index j) {
                return descent[j] >= descent[std::max<Index>(j - 1, 0)] &&
                       descent[j] >= descent[std::min(j + 1, count - 1)];
            };
            if (!descend(with([&](Index j) { return !expects_spikes || is_maximum(j); })) &&
                !descend(with([&](Index j) { return j == steepest; }))) {
                break;
            }
        }
        const RealVector left = curve_.values - curve_.decays * masses_;
        return {masses_, curve_.constant.dot(left) / curve_.constant.squaredNorm(),
                (b_ - a_ * masses_).squaredNorm()};
    }

   private:
    // Half the gradient of the energy of the slope.
    static RealVector second_difference(const RealVector& m) {
        RealVector out = 2 * m;
        out.head(m.size() - 1) -= m.tail(m.size() - 1);
        out.tail(m.size() - 1) -= m.head(m.size() - 1);
        return out;
    }

    [[nodiscard]] double cost(const RealVector& m) const {
        return (b_ - a_ * m).squaredNorm() + weight_ * weight_ * m.dot(second_difference(m));
    }

    // Minus half the gradient of the cost, at the points without mass.
    [[nodiscard]] RealVector negative_gradient() const {
        const RealVector residual = b_ - a_ * masses_;
        const RealVector descent =
            a_.transpose() * residual - weight_ * weight_ * second_difference(masses_);
        return (masses_.array() > 0).select(0, descent);
    }

    // The least cost with mass at the `free` points alone, of either sign.
    //
    // There the penalty is |C^T m|^2 for a bidiagonal C. With G = a C^-T and y = C^T m, the answer
    // is the shortest (y, s) with G y + weight s = b. That has one equation for each direction, and
    // modified Gram-Schmidt solves it stably (Bjorck and Paige).
    [[nodiscard]] RealVector unbounded(const Indices& free) const {
        const Index count = length(free);
        const Index rank = b_.size();
        RealVector diagonal(count);
        RealVector below = RealVector::Zero(count + 1);  // entry j couples j - 1 and j
        RealTable g(rank, count);
        for (Index j = 0; j < count; ++j) {
            g.col(j) = a_.col(free[j]);
            if (j > 0 && free[j] == free[j - 1] + 1) {
                below[j] = -1 / diagonal[j - 1];
                g.col(j) -= below[j] * g.col(j - 1);
            }
            diagonal[j] = std::sqrt(2 - below[j] * below[j]);
            g.col(j) *= 1 / diagonal[j];
        }
        // Whole vectors of lanes in each column, which the zeros below do not change.
        RealTable q = RealTable::Zero(pack_size(count + rank), rank);
        q.topRows(count) = g.transpose();
        q.middleRows(count, rank).diagonal().setConstant(weight_);
        RealVector z = b_;
        for (Index k = 0; k < rank; ++k) {
            auto unit = q.col(k).head(pack_size(count + k + 1));
            const double inverse = 1 / unit.norm();
            unit *= inverse;
            z[k] *= inverse;
            for (Index i = k + 1; i < rank; ++i) {
                auto other = q.col(i).head(unit.size());
                const double part = unit.dot(other);
                other -= part * unit;
                z[i] -= part * z[k];
            }
        }
        RealVector y = RealVector::Zero(q.rows());
        for (Index k = rank - 1; k >= 0; --k) y += q.col(k) * (z[k] - q.col(k).dot(y));
        RealVector m = RealVector::Zero(masses_.size());
        double next = 0;
        for (Index j = count - 1; j >= 0; --j) {
            m[free[j]] = next = (y[j] - below[j + 1] * next) / diagonal[j];
        }
        return m;
    }

    static Index pack_size(Index size) { return (size + kWidth - 1) / kWidth * kWidth; }

    // Moves to the minimum on some of the `free` points, and returns whether the cost fell.
    bool descend(const Indices& free) {
        const double before = cost(masses_);
        const RealVector first = unbounded(free);
        RealVector m = first;
        while (m.minCoeff() < 0) {
            m = unbounded(indices_where(m.size(), [&](Index j) { return m[j] > 0; }));
        }
        if (!(cost(m) < before)) m = stepwise(free, first);
        if (!(cost(m) < before)) return false;
        masses_ = std::move(m);
        return true;
    }

    // Goes towards the unbounded minimum until a mass reaches 0, holds that, and so on.
    [[nodiscard]] RealVector stepwise(Indices free, RealVector goal) const {
        RealVector m = masses_;
        while (goal.minCoeff() < 0) {
            const RealVector shares =
                (goal.array() < 0)
                    .select(m.cwiseQuotient(m - goal), RealVector::Constant(m.size(), 2));
            const double share = shares.minCoeff();
            m = (m + share * (goal - m)).cwiseMax(0);
            free.erase(std::remove_if(free.begin(), free.end(),
                                      [&](Index j) { return !(shares[j] > share); }),
                       free.end());
            goal = unbounded(free);
        }
        return goal;
    }

    const Curve& curve_;
    RealTable a_;
    RealVector b_;
    RealVector masses_;
    double weight_ = 0;
};

}  // namespace

Inversion unregularised(const Curve& curve) { return ActiveSet(curve).solve(kMinWeight, true); }

Inversion regularised(const Curve& curve, const Inversion& spikes, double allowed) {
    // The misfit's rise is nearly a power of the weight, so the secant method on the logarithms
    // finds the weight. The bracket keeps it safe.
    ActiveSet solver(curve);
    Inversion best = spikes;
    double low = kMinWeight;
    double high = kMaxWeight;
    double place = kFirstWeight;
    double last_place = 0;
    double last_excess = std::numeric_limits<double>::quiet_NaN();
    while (high - low > kDecades) {
        Inversion trial = solver.solve(place, false);
        const double excess =
            std::log10((trial.misfit - spikes.misfit) / (allowed - spikes.misfit));
        if (std::abs(excess) < kDecades) return trial;
        (excess > 0 ? high : low) = place;
        if (!(excess > 0)) best = std::move(trial);
        const double slope =
            std::isfinite(last_excess) ? (excess - last_excess) / (place - last_place) : 1;
        const double next = place - std::clamp(excess / slope, -1.0, 1.0);
        const double margin = (high - low) / 100;
        last_place = std::exchange(
            place, low + margin < next && next < high - margin ? next : (low + high) / 2);
        last_excess = excess;
    }
    return best;
}

}  // namespace fastpade::relaxation
