// A distribution as a few log-normal pools of one width.
//
// Smoothing broadens a large pool as far as the noise allows, and its tail then takes the signal of
// a small one. Here the width is fitted instead, and kept only if it lowers the penalised misfit.
#include "hankel/damped_descent.hpp"
#include "relaxation/curve.hpp"

namespace fastpade::relaxation {
namespace {

constexpr Index kMaxPools = 5;
// In steps of the grid, squared. A pool of this variance is as narrow as the grid can hold, and a
// wide one starts with so much more.
constexpr double kMinVariance = 0.36;
constexpr double kFirstVariance = 4;
// The drop in misfit, in variances of the noise, that each part of the model must bring. A pool or
// an offset that noise has made misleads; a width does not, so it has Akaike's penalty.
constexpr double kPoolPenalty = 8;
constexpr double kOffsetPenalty = 4;
constexpr double kWidthPenalty = 2;
// The spikes fit the noise too, which rarely lowers their misfit by over this many variances.
constexpr double kMaxExcessMisfit = 10;
// The descent ends at a drop of this many variances.
constexpr double kPoolTolerance = 1e-3;
constexpr Index kMaxPoolSteps = 50;

// The model of DampedDescent. Its unknowns are the places of the pools, and their variance.
class Pools {
   public:
    struct Fit {
        RealVector poles;
        RealTable shapes;   // of each pool on the grid, with sum 1
        RealTable columns;  // their curves, and the constant
        RealVector sizes;   // their masses, and the offset
        RealVector residual;
        double misfit;
        bool converged;
    };

    Pools(const Curve& curve, double variance, bool has_offset, bool has_width)
        : curve_(curve), variance_(variance), has_offset_(has_offset), has_width_(has_width) {}

    static double samples() { return 1; }
    [[nodiscard]] double floor() const { return kPoolTolerance * variance_; }
    static bool is_cancelled(const Fit& /*trial*/, Index /*k*/) { return false; }
    static double likeness(const Fit& /*trial*/, Index /*j*/, Index /*k*/) { return 0; }

    [[nodiscard]] Fit fitted(const RealVector& unknowns) const {
        const Index count = unknowns.size() - 1;
        const Index points = curve_.decays.cols();
        Fit fit{unknowns, RealTable::Zero(points, count), {}, {}, {}, 0, true};
        fit.columns.resize(curve_.values.size(), count + (has_offset_ ? 1 : 0));
        for (Index k = 0; k < count; ++k) {
            const auto [first, scores] = support(unknowns, k);
            auto shape = fit.shapes.col(k).segment(first, scores.size());
            shape = (scores.array().square() / -2).exp();
            shape /= shape.sum();
            fit.columns.col(k) = curve_.decays.middleCols(first, scores.size()) * shape;
        }
        const double infinity = std::numeric_limits<double>::infinity();
        RealVector low = RealVector::Zero(fit.columns.cols());
        if (has_offset_) {
            fit.columns.col(count) = curve_.constant;
            low[count] = -infinity;
        }
        fit.sizes = bounded_minimum(gram_of(fit.columns), fit.columns.transpose() * curve_.values,
                                    low, RealVector::Constant(low.size(), infinity));
        fit.residual = curve_.values - fit.columns * fit.sizes;
        fit.misfit = fit.residual.squaredNorm();
        return fit;
    }

    // The derivatives by the unknowns, with the sizes projected out (Kaufman).
    bool linearise(const Fit& best) {
        const Index count = best.poles.size() - 1;
        const double variance = kMinVariance + best.poles[count];
        RealTable slopes = RealTable::Zero(curve_.values.size(), count + 1);
        for (Index k = 0; k < count; ++k) {
            const auto [first, scores] = support(best.poles, k);
            const RealVector shape = best.shapes.col(k).segment(first, scores.size());
            // From the derivative of the shape's logarithm, less its mean, as the sum stays 1.
            const auto along = [&, first = first](const RealVector& change) -> RealVector {
                const RealVector moved = shape.array() * (change.array() - shape.dot(change));
                return curve_.decays.middleCols(first, moved.size()) * moved * best.sizes[k];
            };
            slopes.col(k) = along(scores / std::sqrt(variance));
            if (has_width_) slopes.col(count) += along(scores.cwiseAbs2() / (2 * variance));
        }
        const NormalEquations sizes(gram_of(best.columns));
        for (auto slope : slopes.colwise()) {
            slope -= best.columns * sizes.solve(best.columns.transpose() * slope);
        }
        matrix_ = gram_of(slopes);
        slope_ = slopes.transpose() * best.residual;
        return true;
    }

    double propose(const Fit& best, double damping, const std::vector<bool>& /*frozen*/,
                   RealVector& unknowns) const {
        const auto last = static_cast<double>(curve_.decays.cols() - 1);
        RealVector high = RealVector::Constant(slope_.size(), last);
        high[high.size() - 1] = has_width_ ? last * last : 0;
        RealTable damped = matrix_;
        damped.diagonal() *= 1 + damping;
        const RealVector step = bounded_minimum(damped, slope_, -best.poles, high - best.poles);
        unknowns = best.poles + step;
        return step.dot(2 * slope_ - matrix_ * step);
    }

    [[nodiscard]] double penalty(Index count) const {
        return variance_ * (kPoolPenalty * static_cast<double>(count) +
                            (has_offset_ ? kOffsetPenalty : 0) + (has_width_ ? kWidthPenalty : 0));
    }

   private:
    // The first point within reach of pool k, and the standard scores from there on.
    [[nodiscard]] std::pair<Index, RealVector> support(const RealVector& unknowns, Index k) const {
        constexpr double kReach = 6;  // deviations
        const double deviation = std::sqrt(kMinVariance + unknowns[unknowns.size() - 1]);
        const double first = std::max(std::floor(unknowns[k] - kReach * deviation), 0.0);
        const double last = std::min(std::ceil(unknowns[k] + kReach * deviation),
                                     static_cast<double>(curve_.decays.cols() - 1));
        const RealVector places = RealVector::LinSpaced(std::lround(last - first) + 1, first, last);
        return {std::lround(first), (places.array() - unknowns[k]) / deviation};
    }

    const Curve& curve_;
    double variance_;
    bool has_offset_;
    bool has_width_;
    RealTable matrix_;
    RealVector slope_;
};

// Joins neighbouring runs, each time those that move the least mass (Ward), until `count` are left.
RealVector merged_places(std::vector<std::pair<double, double>> runs, Index count) {
    while (length(runs) > count) {
        const auto loss = [&](Index k) {
            const auto [a, b] = std::tie(runs[k], runs[k + 1]);
            return a.second * b.second / (a.second + b.second) * std::pow(a.first - b.first, 2);
        };
        Index best = 0;
        for (Index k = 1; k + 1 < length(runs); ++k) best = loss(k) < loss(best) ? k : best;
        auto& [place, mass] = runs[best];
        const auto [other_place, other_mass] = runs[best + 1];
        mass += other_mass;
        place += (other_place - place) * other_mass / mass;
        runs.erase(runs.begin() + best + 1);
    }
    RealVector unknowns = RealVector::Zero(count + 1);
    for (Index k = 0; k < count; ++k) unknowns[k] = runs[k].first;
    return unknowns;
}

}  // namespace

std::optional<Inversion> fewest_pools(const Curve& curve, const Inversion& spikes,
                                      double variance) {
    const auto runs = runs_of(spikes.masses);
    std::optional<Inversion> best;
    double best_score = std::numeric_limits<double>::infinity();
    for (Index count = 1; count <= std::min(length(runs), kMaxPools); ++count) {
        const RealVector start = merged_places(runs, count);
        // The full model first: if that cannot win or suffice, no simpler one of this count can.
        double least = spikes.misfit;
        RealVector places = start;
        for (const auto& [has_offset, has_width] :
             {std::pair(true, true), {true, false}, {false, true}, {false, false}}) {
            Pools model(curve, variance, has_offset, has_width);
            const bool is_full_model = has_offset && has_width;
            const Pools simplest(curve, variance, false, false);
            if (least + (is_full_model ? simplest : model).penalty(count) >= best_score) continue;
            places[count] = has_width ? kFirstVariance : 0;
            const auto fit = DampedDescent(model, model.fitted(places), {}).run(0, kMaxPoolSteps);
            const bool suffices = fit.misfit <= spikes.misfit + kMaxExcessMisfit * variance;
            if (suffices && fit.misfit + model.penalty(count) < best_score) {
                best_score = fit.misfit + model.penalty(count);
                best = {fit.shapes * fit.sizes.head(count), has_offset ? fit.sizes[count] : 0,
                        fit.misfit};
            }
            if (!is_full_model) continue;
            if (!suffices) break;
            least = fit.misfit;
            places = fit.poles;
        }
    }
    return best;
}

}  // namespace fastpade::relaxation
