// Levenberg-Marquardt on the logarithms of the poles, with the weights projected out (Golub and
// Pereyra's variable projection, in Kaufman's form).
#include "hankel/damped_descent.hpp"
#include "hankel/lines.hpp"
#include "hankel/vandermonde.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/strips.hpp"
#include "support/precision.hpp"

namespace fastpade {
namespace {

// The model of DampedDescent for one signal in white noise.
template <class T>
class PlainModel {
   public:
    using Fit = Lines<T>;

    PlainModel(const Values<T>& x, const Fit& start)
        : x_(x), packed_(pack(x.data(), length(x))), count_(length(start.poles)) {
        const std::vector<T> norms = Vandermonde<T>(start.poles, length(x)).energies();
        for (Index k = 0; k < count_; ++k) {
            allowed_.push_back(kEnergyGrowth *
                               static_cast<double>(squared(start.weights[k]) * norms[k]));
        }
    }

    [[nodiscard]] double samples() const { return static_cast<double>(length(x_)); }
    [[nodiscard]] double floor() const { return rounding_misfit(x_); }
    [[nodiscard]] Fit fitted(Values<T> poles) const {
        return project(x_, std::move(poles), Projection::kRough);
    }

    // With D = diag(n) V, the step t = weights * d(log poles) solves D^H P D t = D^H r, where P
    // projects off the columns of V.
    bool linearise(const Fit& best) {
        const Vandermonde<T> v(best.poles, length(x_));
        moment_ = v.template moments<3>();
        Matrix<T> gram = moment_[0];
        gram.diagonal() *= Complex<T>(T(1) + ridge());
        const Cholesky<T> cholesky(std::move(gram));
        if (!cholesky.definite()) return false;
        Matrix<T> half = moment_[1];
        curvature_ = moment_[2];
        in_strips(0, count_, [&](Index first, Index count) {
            cholesky.lower().solveInPlace(half.middleCols(first, count));
        });
        in_strips(0, count_, [&](Index first, Index count) {
            const auto rows = half.middleRows(first, count);
            curvature_.template selfadjointView<Eigen::Lower>().rankUpdate(rows.adjoint(), T(-1));
        });
        Values<T> ramped = best.residual;
        for (Index n = 0; n < length(ramped); ++n) ramped[n] *= T(n);
        gradient_ = v.adjoint_times(pack(ramped.data(), length(ramped)));
        return true;
    }

    double propose(const Fit& best, double damping, const std::vector<bool>& frozen,
                   Values<T>& poles) const {
        Matrix<T> system = curvature_;
        Column<T> gradient = gradient_;
        for (Index k = 0; k < count_; ++k) {
            const T diagonal = abs(system(k, k).real());
            system(k, k) = diagonal * (1 + damping) + moment_[2](k, k).real() * ridge();
            const bool idle = !(diagonal > T(0)) || squared(best.weights[k]) == T(0);
            if (frozen[k] || idle) hold_unknown(system, gradient, k);
        }
        const Cholesky<T> cholesky(std::move(system));
        if (!cholesky.definite()) return -1;
        const Column<T> t = cholesky.solve(gradient);
        poles = best.poles;
        for (Index k = 0; k < count_; ++k) {
            if (squared(t[k]) == T(0)) continue;
            // The linear model holds while a pole moves by less than the width of its line.
            const T mean_time = moment_[1](k, k).real() / moment_[0](k, k).real();
            const T variance =
                moment_[2](k, k).real() / moment_[0](k, k).real() - mean_time * mean_time;
            Complex<T> move = t[k] / best.weights[k];
            const T reach = sqrt(squared(move) * std::max(variance, T(1)));
            if (reach > T(1)) move /= reach;
            const Complex<T> two(2);
            const Complex<T> moved = poles[k] * ((two + move) / (two - move));  // about exp(move)
            if (is_finite(moved) && Vandermonde<T>::in_range(moved, length(x_))) poles[k] = moved;
        }
        return static_cast<double>(gradient.dot(t).real());
    }

    // The data count with the energy that they hold along the line.
    [[nodiscard]] bool is_cancelled(const Fit& trial, Index k) const {
        const T rough = squared(trial.weights[k]) * moment_[0](k, k).real();
        if (static_cast<double>(rough) < allowed_[k] / 2) return false;
        const Values<T> pole{trial.poles[k]};
        const Vandermonde<T> v(pole, length(x_));
        const T norm = v.energies()[0];
        const auto own = static_cast<double>(squared(trial.weights[k]) * norm);
        const auto in_data = static_cast<double>(squared(v.adjoint_times(packed_)[0]) / norm);
        return own > allowed_[k] && own > kAboveData * in_data;
    }

    [[nodiscard]] T likeness(const Fit& /*trial*/, Index j, Index k) const {
        return squared(moment_[0](j, k)) / moment_[0](j, j).real();
    }

   private:
    // Above the rounding errors of the moments.
    static T ridge() { return epsilon<T>() * 64; }

    const Values<T>& x_;
    Packed<T> packed_;
    Index count_;
    std::vector<double> allowed_;  // the energy to which each line may grow

    std::array<Matrix<T>, 3> moment_;
    Matrix<T> curvature_;
    Column<T> gradient_;
};

}  // namespace

template <class T>
Lines<T> refine(const Values<T>& x, Values<T> poles, double tolerance, Index steps) {
    const FlushSubnormals flush;
    // A pole out of range has no weight, and its Gram entries overflow.
    poles.erase(std::remove_if(
                    poles.begin(), poles.end(),
                    [&](const auto& pole) { return !Vandermonde<T>::in_range(pole, length(x)); }),
                poles.end());
    Lines<T> start = project(x, std::move(poles));
    if (start.poles.empty()) return start;
    PlainModel<T> model(x, start);
    std::vector<bool> frozen(start.poles.size());
    return DampedDescent(model, std::move(start), std::move(frozen)).run(tolerance, steps);
}

template Lines<Real> refine(const Values<Real>&, Values<Real>, double, Index);

}  // namespace fastpade
