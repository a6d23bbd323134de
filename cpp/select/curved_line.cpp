// Both are a line exp(a + s t + q t^2), with q real or imaginary. It is fitted in the cluster's
// place, while the other lines make way to first order, and the two misfits are compared.
#include "select/curved_line.hpp"

#include <numeric>

#include "hankel/damped_descent.hpp"
#include "linalg/cholesky.hpp"
#include "noise/columns.hpp"
#include "select/evidence.hpp"
#include "select/moves.hpp"
#include "select/priors.hpp"

namespace fastpade::selection {
namespace {

using Cluster = std::vector<Index>;

// The directions in which q may move.
using Bends = Values<double>;

// exp(a + s t + q t^2) at t = 0, step, and so on. The ratio of neighbours is an exponential too.
Values<double> at_even_times(const Values<double>& exponent, double step, Index count) {
    const Complex<double> change = std::exp(2 * step * step * exponent[2]);
    Complex<double> ratio = std::exp(step * (exponent[1] + step * exponent[2]));
    Values<double> heights(count, std::exp(exponent[0]));
    for (Index n = 1; n < count; ++n, ratio *= change) heights[n] = heights[n - 1] * ratio;
    return heights;
}

// The model of DampedDescent. Its `poles` are a, s and q, for time in the unit `span`.
class CurvedModel {
   public:
    struct Fit {
        Values<double> poles;
        Packed<double> residual;
        double misfit = 0;
        bool converged = true;
    };

    CurvedModel(const Model& model, const Candidate& fit, const Cluster& cluster, bool is_still,
                double span)
        : group_(fit.noise->groups[0]),
          is_real_(model.is_real()),
          is_undamped_(model.is_undamped()),
          is_still_(is_still) {
        if (!group_.basis) {
            std::vector<double> steps(model.size());
            std::iota(steps.begin(), steps.end(), 0.0);
            group_.basis = std::make_shared<const Basis>(Basis{std::move(steps), model.size()});
        }
        for (const double time : group_.basis->points) times_.push_back(time / span);
        Column<double> sum = Column<double>::Zero(model.size());
        for (const Index k : cluster) {
            const Values<double> line = line_samples(*group_.basis, fit.poles()[k], k);
            sum += (is_still ? 0.5 : 1) * fit.lines.weights[k] * view(line);
        }
        target_ = pack(fit.lines.residual.data(), model.size());
        subtract(target_, Complex<double>(-1), seen({sum.begin(), sum.end()}));
    }

    void let_move(const Values<double>& others, Index held) {
        others_ = tangent_space(group_, others, held);
    }
    void bend(Bends bends) { bends_ = std::move(bends); }

    [[nodiscard]] double samples() const { return static_cast<double>(times_.size()); }
    [[nodiscard]] static double floor() { return 0; }
    [[nodiscard]] static bool is_cancelled(const Fit& /*trial*/, Index /*k*/) { return false; }
    [[nodiscard]] static double likeness(const Fit& /*trial*/, Index /*j*/, Index /*k*/) {
        return 0;
    }

    [[nodiscard]] Fit fitted(Values<double> exponent) const {
        Packed<double> left = target_;
        subtract(left, Complex<double>(1), seen(line(exponent)));
        const double misfit = std::pow(orthogonalise<double>(others_, left), 2);
        return {std::move(exponent), std::move(left), misfit};
    }

    // The unknowns are real: the parts of a and of s, and q along each of its directions.
    bool linearise(const Fit& best) {
        const Values<double> heights = line(best.poles);
        std::vector<Packed<double>> columns;
        for (Index k = 0; k < unknowns(); ++k) {
            Values<double> column = heights;
            for (Index n = 0; n < length(column); ++n) {
                column[n] *= direction(k) * (k < 2 ? 1 : k < 4 ? times_[n] : times_[n] * times_[n]);
            }
            columns.push_back(seen(column));
            orthogonalise<double>(others_, columns.back());
        }
        curvature_ = Matrix<double>::Zero(unknowns(), unknowns());
        gradient_.resize(unknowns());
        for (Index i = 0; i < unknowns(); ++i) {
            gradient_[i] = dot(columns[i], best.residual).real();
            for (Index j = 0; j <= i; ++j) curvature_(i, j) = dot(columns[i], columns[j]).real();
        }
        if (is_undamped_) hold_unknown(curvature_, gradient_, 2);
        if (is_still_) {
            hold_unknown(curvature_, gradient_, 1);
            hold_unknown(curvature_, gradient_, 3);
        }
        return true;
    }

    double propose(const Fit& best, double damping, const std::vector<bool>& /*frozen*/,
                   Values<double>& exponent) const {
        Matrix<double> system = curvature_;
        system.diagonal() *= 1 + damping;
        const Cholesky<double> cholesky(std::move(system));
        if (!cholesky.definite()) return -1;
        const Column<double> step = cholesky.solve(gradient_);
        exponent = best.poles;
        for (Index k = 0; k < unknowns(); ++k)
            exponent[std::min<Index>(k / 2, 2)] += direction(k) * step[k].real();
        return gradient_.dot(step).real();
    }

    // That of the imaginary part of s, in noise of unit variance.
    double angle_error(const Fit& best) {
        linearise(best);
        const Cholesky<double> cholesky(curvature_);
        if (!cholesky.definite()) return std::numeric_limits<double>::infinity();
        const double variance = cholesky.solve(Column<double>::Unit(unknowns(), 3))[3].real();
        return std::sqrt(is_real_ ? variance : variance / 2);
    }

   private:
    [[nodiscard]] Index unknowns() const { return 4 + length(bends_); }
    [[nodiscard]] Complex<double> direction(Index k) const {
        return k >= 4 ? bends_[k - 4] : k % 2 == 0 ? 1 : Complex<double>(0, 1);
    }

    [[nodiscard]] Values<double> line(const Values<double>& exponent) const {
        if (group_.basis->is_even()) return at_even_times(exponent, times_[1], length(times_));
        Values<double> heights;
        for (const double time : times_)
            heights.push_back(std::exp(exponent[0] + time * (exponent[1] + time * exponent[2])));
        return heights;
    }

    // Whitened, and in real samples together with its conjugate.
    [[nodiscard]] Packed<double> seen(Values<double> x) const {
        for (Index n = 0; is_real_ && n < length(x); ++n) x[n] = 2 * x[n].real();
        return whitened(group_, x);
    }

    SignalGroup group_;
    bool is_real_;
    bool is_undamped_;
    bool is_still_;  // The cluster holds its own conjugates, and the line does not turn.
    std::vector<double> times_;
    Packed<double> target_;
    std::vector<Packed<double>> others_;
    Bends bends_;
    Matrix<double> curvature_;
    Column<double> gradient_;
};

// The sets of free lines that overlap, each with the next. Real samples offer their oscillations.
std::vector<Cluster> clusters(const Model& model, const Candidate& fit) {
    std::vector<Index> waiting;
    std::vector<double> widths(fit.order());
    for (Index k = model.held(); k < fit.order(); ++k) {
        if (model.is_real() && fit.poles()[k].imag() <= 0) continue;
        waiting.push_back(k);
        widths[k] = line_width(fit.poles()[k], model.extent());
    }
    std::vector<Cluster> found;
    while (!waiting.empty()) {
        Cluster cluster{waiting.back()};
        waiting.pop_back();
        for (Index next = 0; next < length(cluster); ++next) {
            const Index k = cluster[next];
            const auto near = std::partition(waiting.begin(), waiting.end(), [&](Index j) {
                const double reach = kCloseLines * (widths[j] + widths[k]);
                return !(squared(fit.poles()[j] - fit.poles()[k]) < reach * reach);
            });
            cluster.insert(cluster.end(), near, waiting.end());
            waiting.erase(near, waiting.end());
        }
        if (length(cluster) > 1) found.push_back(std::move(cluster));
    }
    return found;
}

// In real samples: the oscillations that overlap their own conjugates, with any decays.
Cluster about_zero(const Model& model, const Candidate& fit) {
    Cluster cluster;
    bool turns = false;
    for (Index k = model.held(); k < fit.order() && model.is_real() && !model.is_undamped(); ++k) {
        const Complex<double> rate = std::log(fit.poles()[k]);
        const bool is_constant = std::abs(rate) * static_cast<double>(model.extent()) < 1;
        const double width = line_width(fit.poles()[k], model.extent());
        if (is_constant || std::abs(rate.imag()) > kCloseLines * width) continue;
        cluster.push_back(k);
        turns = turns || rate.imag() != 0;
    }
    return turns ? cluster : Cluster{};
}

// The sum g of a cluster, at some times of its life, and the curved line nearest to that.
struct Sketch {
    double span = 0;
    Values<double> exponent;
    double distance = 1;  // squared, as a share of the energy of g
};

// Gauss and Newton's step from the line of `sketch` towards `sums`. Sets the distance before it.
void approach(const Values<double>& sums, Sketch& sketch) {
    const double step = 1 / static_cast<double>(sums.size());
    const Values<double> heights = at_even_times(sketch.exponent, step, length(sums));
    Matrix<double> normal = Matrix<double>::Zero(3, 3);
    Column<double> right = Column<double>::Zero(3);
    double left = 0;
    for (Index n = 0; n < length(sums); ++n) {
        const double time = step * static_cast<double>(n);
        const std::array<double, 3> powers{1, time, time * time};
        for (Index i = 0; i < 3; ++i) {
            right[i] += powers[i] * std::conj(heights[n]) * (sums[n] - heights[n]);
            for (Index j = 0; j <= i; ++j)
                normal(i, j) += powers[i] * powers[j] * squared(heights[n]);
        }
        left += squared(sums[n] - heights[n]);
    }
    sketch.distance = left / view(sums).squaredNorm();
    const Cholesky<double> cholesky(std::move(normal));
    if (cholesky.definite()) view(sketch.exponent) += cholesky.solve(right);
}

// A curved line obeys g' = (s + 2 q t) g, which is linear in s and q.
Sketch sketched(const Model& model, const Candidate& fit, const Cluster& cluster) {
    constexpr double kLifetimes = 6;
    constexpr int kSketchSteps = 3;
    Sketch sketch;
    for (const Index k : cluster) {
        const double decay = -std::log(std::abs(fit.poles()[k]));
        const auto extent = static_cast<double>(model.extent());
        sketch.span =
            std::max(sketch.span, decay * extent > kLifetimes ? kLifetimes / decay : extent);
    }
    const Index count = 16 + 4 * length(cluster);
    const auto time = [&](Index n) { return static_cast<double>(n) / static_cast<double>(count); };
    Values<double> sums(count);
    Values<double> slopes(count);
    for (const Index k : cluster) {
        const Complex<double> rate = std::log(fit.poles()[k]) * sketch.span;
        const Complex<double> factor = std::exp(rate * time(1));
        Complex<double> term = fit.lines.weights[k];
        for (Index n = 0; n < count; ++n, term *= factor) {
            sums[n] += term;
            slopes[n] += rate * term;
        }
    }
    std::array<double, 3> moments{};
    std::array<Complex<double>, 2> right{};
    for (Index n = 0; n < count; ++n) {
        const double power = squared(sums[n]);
        moments = {moments[0] + power, moments[1] + power * time(n),
                   moments[2] + power * time(n) * time(n)};
        right[0] += std::conj(sums[n]) * slopes[n];
        right[1] += std::conj(sums[n]) * slopes[n] * time(n);
    }
    const auto [m0, m1, m2] = moments;
    const Complex<double> bend = (m0 * right[1] - m1 * right[0]) / (m0 * m2 - m1 * m1) / 2.0;
    const Complex<double> rate = (right[0] - 2 * m1 * bend) / m0;
    const Values<double> heights = at_even_times({0, rate, bend}, time(1), count);
    const Complex<double> weight = view(heights).dot(view(sums)) / view(heights).squaredNorm();
    sketch.exponent = {std::log(weight), rate, bend};
    for (int step = 0; step < kSketchSteps && (step == 0 || sketch.distance < kCurveDistance);
         ++step)
        approach(sums, sketch);
    return sketch;
}

std::optional<CurvedLine> in_place_of(const Model& model, const Candidate& fit,
                                      const Cluster& cluster, bool is_still) {
    const Index replaced = length(cluster) * (model.is_real() && !is_still ? 2 : 1);
    if (cluster.empty() || fit.order() - model.held() - replaced > kManyLines) return {};
    Sketch sketch = sketched(model, fit, cluster);
    if (is_still) sketch.exponent[0] -= std::log(2.0);  // It is seen with its conjugate.
    if (!(sketch.distance < kCurveDistance)) return {};
    CurvedModel curved(model, fit, cluster, is_still, sketch.span);
    // The unit of a misfit: twice the negative logarithm of the likelihood.
    const double unit = fit.variance / (model.is_real() ? 1 : 2);
    const double limit = fit.lines.misfit + kFarCurve * unit * std::pow(length(cluster) - 1, 3);
    // A still line trades with an offset, so only a fit with that tells how far it is.
    if (!is_still && !(curved.fitted(sketch.exponent).misfit < limit)) return {};
    curved.let_move(without_lines(model, fit, cluster), model.held());

    const auto descended = [&](const Bends& bends, Values<double> exponent) {
        curved.bend(bends);
        for (Index k = 1; model.is_undamped() && k < 3; ++k) exponent[k].real(0);
        return DampedDescent(curved, curved.fitted(std::move(exponent)), {})
            .run(kRoughTolerance / 10, kRoughSteps);
    };
    const auto result = [&](const CurvedModel::Fit& line) {
        const double error =
            is_still ? 0 : curved.angle_error(line) * std::sqrt(fit.variance) / sketch.span;
        return CurvedLine{length(cluster), line.poles[1] / sketch.span,
                          line.poles[2] / sketch.span / sketch.span, error};
    };
    const Complex<double> i(0, 1);
    const Bends every = is_still ? Bends{1} : model.is_undamped() ? Bends{i} : Bends{1, i};
    const CurvedModel::Fit both = descended(every, sketch.exponent);
    // The cluster has so many more real unknowns, and they take a chi-square from noise alone.
    const auto spare =
        static_cast<double>(is_still ? 2 * length(cluster) - 3 : 4 * length(cluster) - 5);
    const double allowed =
        fit.lines.misfit + unit * (spare + kCurveDeviations * std::sqrt(2 * spare));
    if (!(both.misfit < allowed)) return {};
    const Complex<double> q = both.poles[2];
    if (length(every) == 1) return q.real() <= 0 ? std::optional(result(both)) : std::nullopt;
    const bool is_chirp = std::abs(q.imag()) > -q.real();
    for (const bool as_chirp : {is_chirp, !is_chirp}) {
        const Complex<double> part = as_chirp ? i * q.imag() : q.real();
        if (part.real() > 0) continue;  // as two decays have it, and no envelope
        const auto line = descended({as_chirp ? i : 1}, {both.poles[0], both.poles[1], part});
        const bool suffices =
            line.misfit < both.misfit + kCurveDeviations * kCurveDeviations * unit;
        if (line.misfit < allowed && line.poles[2].real() <= 0 && suffices) return result(line);
    }
    // With a complex q, a line mimics any pair that is barely resolved. So it must do better.
    curved.bend({1, i});
    if (both.misfit < fit.lines.misfit && q.real() <= 0) return result(both);
    return {};
}

}  // namespace

std::optional<CurvedLine> curved_line_like(const Model& model, const Candidate& fit) {
    if (model.signals() > 1 || model.is_sweep() || fit.order() < 2 || !(fit.variance > 0) ||
        is_clean(model, fit))
        return {};
    for (const Cluster& cluster : clusters(model, fit)) {
        if (const auto line = in_place_of(model, fit, cluster, false)) return line;
    }
    return in_place_of(model, fit, about_zero(model, fit), true);
}

}  // namespace fastpade::selection
