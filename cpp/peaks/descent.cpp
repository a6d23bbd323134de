// The posterior as a model of DampedDescent.
#include "hankel/damped_descent.hpp"
#include "peaks/posterior.hpp"

namespace fastpade::peaks {
namespace {

// A step that lowers chi-square by less than this moves nothing by a fifth of its error, and is
// the last. What remains after it is far smaller, but for the width of a peak lost in the noise.
constexpr double kTolerance = 0.04;
constexpr Index kMaxSteps = 200;
// Most descents have ended after so many steps.
constexpr Index kUnaveragedSteps = 15;
// Above this damping the bound on each unknown's step shrinks too. Below it a step that has failed
// would hardly change.
constexpr double kMinEffectiveDamping = 1e-4;

class BoundedSteps {
   public:
    struct Fit {
        RealVector poles;  // the unknowns
        Point point;
        double misfit;
        bool converged;
    };

    explicit BoundedSteps(const Posterior& posterior) : posterior_(posterior) {}

    static double samples() { return 1; }
    static double floor() { return kTolerance; }
    static bool is_cancelled(const Fit& /*trial*/, Index /*k*/) { return false; }
    static double likeness(const Fit& /*trial*/, Index /*j*/, Index /*k*/) { return 0; }

    // The weights follow the residual from step to step, and so the cost is taken anew.
    bool linearise(Fit& best) {
        const Indices& free = posterior_.parameters.fitted;
        const Weights before = std::exchange(weights, posterior_.weights(best.point));
        // A deviation that follows an amplitude, which follows it in turn, may swing for ever.
        if (++steps_ > kUnaveragedSteps)
            weights.deviation = (weights.deviation + before.deviation) / 2;
        quadratic = posterior_.quadratic(best.point, weights);
        best.misfit = cost(best.point);
        matrix_ = quadratic.hessian(free, free);
        scaling_ = posterior_.inverse_squared_scales(best.point.unknowns)(free);
        has_failed_ = false;
        return std::isfinite(best.misfit);
    }

    double propose(const Fit& best, double damping, const std::vector<bool>& /*frozen*/,
                   RealVector& unknowns) {
        if (std::exchange(has_failed_, true) && damping < kMinEffectiveDamping) return -1;
        const Parameters& parameters = posterior_.parameters;
        unknowns = best.point.unknowns;
        const RealVector slope = quadratic.slope(parameters.fitted);
        const RealVector low = (parameters.low - unknowns)(parameters.fitted);
        const RealVector high = (parameters.high - unknowns)(parameters.fitted);
        RealTable damped = matrix_;
        damped.diagonal() +=
            damping * matrix_.diagonal() + scaling_ * std::max(1.0, damping / kMinEffectiveDamping);
        const RealVector step = bounded_minimum(damped, slope, low, high);
        for (Index j = 0; j < step.size(); ++j) {
            // A step to a bound must end on it, however the sum is rounded.
            const Index i = parameters.fitted[j];
            unknowns[i] = step[j] == low[j]    ? parameters.low[i]
                          : step[j] == high[j] ? parameters.high[i]
                                               : unknowns[i] + step[j];
        }
        unknowns = parameters.clipped(unknowns);
        return step.dot(2 * slope - matrix_ * step);
    }

    [[nodiscard]] Fit fitted(RealVector unknowns) const {
        Point point = posterior_.point(std::move(unknowns), &weights);
        const double misfit = cost(point);
        return {{}, std::move(point), misfit, true};
    }

    // Those of the last linearisation.
    Weights weights{};
    Quadratic quadratic;

   private:
    // It stays above the floor: on exact data a cost near 0 only means that the weights are stale.
    [[nodiscard]] double cost(const Point& point) const {
        return 1 + posterior_.cost(point, weights);
    }

    const Posterior& posterior_;
    RealTable matrix_;
    RealVector scaling_;
    bool has_failed_ = false;
    Index steps_ = 0;
};

}  // namespace

Minimum descend(const Posterior& posterior, Point start) {
    // Without the soft priors, the amplitudes of overlapping peaks are too wild to linearise about.
    const Weights weights = posterior.weights(start);
    start = posterior.point(start.unknowns, &weights);
    BoundedSteps model(posterior);
    BoundedSteps::Fit first{{}, std::move(start), std::numeric_limits<double>::max(), true};
    auto last = DampedDescent(model, std::move(first), {}).run(0, kMaxSteps);
    return {std::move(last.point), std::move(model.weights), std::move(model.quadratic),
            last.converged};
}

}  // namespace fastpade::peaks
