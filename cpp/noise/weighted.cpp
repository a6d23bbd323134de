// Variable projection as in hankel/refine.cpp, for whitened signals that share their poles. The
// unknowns are the logarithms of the poles, so a constraint holds a real or an imaginary part.
#include "noise/weighted.hpp"

#include "hankel/damped_descent.hpp"
#include "hankel/vandermonde.hpp"
#include "linalg/cholesky.hpp"
#include "polynomial/roots.hpp"
#include "support/control.hpp"

namespace fastpade {
namespace {

// Keeps the Gram matrix of nearly equal lines definite; refinement removes its effect.
constexpr double kRidge = 64 * kEpsilon<double>;
constexpr int kMostRefinements = 6;

Cholesky<double> ridged_factor(Matrix<double> gram) {
    for (Index k = 0; k < gram.rows(); ++k) {
        // A line that lives only in missing samples has no energy, and gets no weight.
        const double diagonal = gram(k, k).real();
        gram(k, k) = diagonal > 0 ? diagonal * (1 + kRidge * static_cast<double>(gram.rows())) : 1;
    }
    return Cholesky<double>(std::move(gram));
}

// Lines with the energy of each, summed over the signals.
struct WeightedLines : Lines<double> {
    std::vector<double> energies;
};

// The model of DampedDescent.
class WeightedModel {
   public:
    using Fit = WeightedLines;

    WeightedModel(const std::vector<SignalGroup>& groups, Constraints constraints)
        : groups_(groups), constraints_(constraints), size_(groups[0].signals.rows) {
        Values<double> whitened(size_);
        Values<double> pulled(size_);
        for (const SignalGroup& group : groups) {
            real_ = real_ && is_real(group.signals.data);
            for (Index s = 0; s < group.signals.cols; ++s) {
                group.whitening.apply(group.signals.column(s), whitened.data(), size_);
                data_energy_ += view(whitened).squaredNorm();
                group.whitening.apply_adjoint(whitened.data(), pulled.data());
                pulled_.push_back(pack(pulled.data(), size_));
                present_ += static_cast<double>(group.whitening.present());
            }
        }
    }

    // The fit against whose energies a line counts as swollen.
    Fit start(Values<double> poles) {
        Fit lines = fitted(std::move(poles));
        start_energies_ = lines.energies;
        return lines;
    }

    [[nodiscard]] double samples() const { return present_; }
    [[nodiscard]] double floor() const { return data_energy_ * kRidge * kRidge; }

    [[nodiscard]] WeightedLines fitted(Values<double> poles) const {
        WeightedLines lines;
        const Index count = length(poles);
        const auto partner = real_ ? pair_conjugates(poles) : std::vector<Index>();
        const Vandermonde<double> v(poles, size_);
        lines.energies.resize(count);
        lines.residual.reserve(pulled_.size() * size_);
        Values<double> residual(size_);
        Values<double> work(size_);
        auto pulled = pulled_.begin();
        for (const SignalGroup& group : groups_) {
            const Dense<double> gram = whitened_gram(group.whitening, poles, false);
            const Cholesky<double> cholesky = ridged_factor(view(gram));
            for (Index s = 0; s < group.signals.cols; ++s) {
                checkpoint();
                const Values<double> weights =
                    solved(group, s, *pulled++, v, cholesky, partner, residual, work);
                for (Index k = 0; k < count; ++k) {
                    lines.energies[k] += squared(weights[k]) * gram(k, k).real();
                }
                lines.misfit += view(residual).squaredNorm();
                lines.weights.insert(lines.weights.end(), weights.begin(), weights.end());
                lines.residual.insert(lines.residual.end(), residual.begin(), residual.end());
            }
        }
        lines.poles = poles;
        return lines;
    }

    // With D = W diag(n) V and P the projection off W V, a step d in the logarithms solves
    // sum(diag(w)^H D^H P D diag(w)) d = sum(diag(w)^H D^H r), over the signals.
    bool linearise(const Fit& best) {
        const Index count = length(best.poles);
        curvature_ = Matrix<double>::Zero(count, count);
        gradient_ = Column<double>::Zero(count);
        rounding_.assign(count, 0);
        duration_.assign(count, 1);
        const Vandermonde<double> v(best.poles, size_);
        Values<double> work(size_);
        Index signal = 0;
        for (const SignalGroup& group : groups_) {
            const Dense<double> gram = whitened_gram(group.whitening, best.poles, true);
            const Cholesky<double> cholesky = ridged_factor(view(gram).topLeftCorner(count, count));
            if (!cholesky.definite()) return false;
            const Matrix<double> mixed = view(gram).topRightCorner(count, count);
            const Matrix<double> half = cholesky.lower().solve(mixed);
            Matrix<double> projected = view(gram).bottomRightCorner(count, count);
            projected.selfadjointView<Eigen::Lower>().rankUpdate(half.adjoint(), -1.0);
            for (Index s = 0; s < group.signals.cols; ++s, ++signal) {
                const Complex<double>* weights = &best.weights[signal * count];
                group.whitening.apply_adjoint(&best.residual[signal * size_], work.data());
                for (Index n = 0; n < size_; ++n) work[n] *= static_cast<double>(n);
                const Column<double> along = v.adjoint_times(pack(work.data(), size_));
                for (Index j = 0; j < count; ++j) {
                    gradient_[j] += std::conj(weights[j]) * along[j];
                    rounding_[j] +=
                        kRidge * squared(weights[j]) * gram(count + j, count + j).real();
                    for (Index i = j; i < count; ++i) {
                        curvature_(i, j) += std::conj(weights[i]) * projected(i, j) * weights[j];
                    }
                }
            }
            for (Index k = 0; k < count; ++k) {
                const double norm = gram(k, k).real();
                const double variance =
                    gram(count + k, count + k).real() / norm - squared(gram(k, count + k) / norm);
                if (variance > 1) duration_[k] = std::max(duration_[k], std::sqrt(variance));
            }
        }
        return true;
    }

    double propose(const Fit& best, double damping, const std::vector<bool>& frozen,
                   Values<double>& poles) const {
        const Index count = length(best.poles);
        Matrix<double> system = curvature_;
        std::vector<bool> held(2 * count);  // the radii, then the angles
        bool by_parts = false;
        for (Index k = 0; k < count; ++k) {
            const double diagonal = std::abs(system(k, k).real());
            system(k, k) = diagonal * (1 + damping) + rounding_[k];
            const bool idle = frozen[k] || !(diagonal > 0);
            const bool at_rim = constraints_.range == PoleRange::kDecaying &&
                                std::abs(best.poles[k]) > kRim * kRim && gradient_[k].real() > 0;
            held[k] = idle || at_rim;
            held[count + k] = idle || constraints_.range == PoleRange::kReal;
            by_parts = by_parts || held[k] != held[count + k];
        }
        Column<double> right = gradient_;
        if (by_parts) split_into_parts(system, right);
        for (Index k = 0; k < right.size(); ++k) {
            if (held[k]) hold_unknown(system, right, k);
        }
        const Cholesky<double> cholesky(std::move(system));
        if (!cholesky.definite()) return -1;
        const Column<double> solution = cholesky.solve(right);
        Column<double> move = solution.head(count);
        if (by_parts) move += Complex<double>(0, 1) * solution.tail(count);
        poles = moved(best.poles, move);
        return right.dot(solution).real();
    }

    [[nodiscard]] bool is_cancelled(const Fit& trial, Index k) const {
        return trial.energies[k] >
               std::max(kSwelling * start_energies_[k], kAboveData * data_energy_);
    }

    [[nodiscard]] static double likeness(const Fit& trial, Index j, Index k) {
        return -squared(trial.poles[j] - trial.poles[k]);
    }

   private:
    // The weights of one signal, by the normal equations, refined against the true residual.
    Values<double> solved(const SignalGroup& group, Index signal, const Packed<double>& pulled,
                          const Vandermonde<double>& v, const Cholesky<double>& cholesky,
                          const std::vector<Index>& partner, Values<double>& residual,
                          Values<double>& work) const {
        Values<double> weights(cholesky.lower().rows());
        if (weights.empty() || !cholesky.definite()) {
            group.whitening.apply(group.signals.column(signal), residual.data(), size_);
            return weights;
        }
        for (int pass = 0; pass < kMostRefinements; ++pass) {
            if (pass > 0) group.whitening.apply_adjoint(residual.data(), work.data());
            const Column<double> along =
                pass > 0 ? v.adjoint_times(pack(work.data(), size_)) : v.adjoint_times(pulled);
            const Column<double> change = cholesky.solve(along);
            const double gain = along.dot(change).real();
            if (pass > 0 && !(gain > kEpsilon<double> * view(residual).squaredNorm())) break;
            view(weights) += change;
            for (Index k = 0; k < length(partner); ++k) {
                weights[k] = (weights[k] + std::conj(weights[partner[k]])) * 0.5;
                weights[partner[k]] = std::conj(weights[k]);
            }
            Packed<double> left = pack(group.signals.column(signal), size_);
            v.subtract_from(left, weights);
            unpack(left, size_, work.data());
            if (real_) {
                for (auto& sample : work) sample.imag(0);
            }
            group.whitening.apply(work.data(), residual.data(), size_);
        }
        return weights;
    }

    // The same equations in the real and imaginary parts; lower triangles only.
    static void split_into_parts(Matrix<double>& system, Column<double>& right) {
        const Index count = right.size();
        Matrix<double> parts = Matrix<double>::Zero(2 * count, 2 * count);
        Column<double> sides(2 * count);
        for (Index j = 0; j < count; ++j) {
            sides[j] = right[j].real();
            sides[count + j] = right[j].imag();
            for (Index i = j; i < count; ++i) {
                parts(i, j) = parts(count + i, count + j) = system(i, j).real();
                parts(count + i, j) = system(i, j).imag();
                parts(count + j, i) = -system(i, j).imag();
            }
        }
        system = std::move(parts);
        right = std::move(sides);
    }

    [[nodiscard]] Values<double> moved(Values<double> poles, const Column<double>& move) const {
        for (Index k = 0; k < length(poles); ++k) {
            if (squared(move[k]) == 0) continue;
            // The linear model holds while a pole moves by less than the width of its line.
            const double reach = std::abs(move[k]) * duration_[k];
            Complex<double> pole = poles[k] * std::exp(move[k] / std::max(reach, 1.0));
            if (constraints_.range == PoleRange::kDecaying && std::abs(pole) > kRim) {
                pole *= kRim / std::abs(pole);
            }
            if (is_finite(pole) && Vandermonde<double>::in_range(pole, size_)) poles[k] = pole;
        }
        return poles;
    }

    const std::vector<SignalGroup>& groups_;
    Constraints constraints_;
    Index size_;
    bool real_ = true;
    double data_energy_ = 0;
    double present_ = 0;
    std::vector<Packed<double>> pulled_;  // W^H W x of each signal
    std::vector<double> start_energies_;

    Matrix<double> curvature_;
    Column<double> gradient_;
    std::vector<double> rounding_;  // of the curvature's diagonal
    std::vector<double> duration_;  // the spread in time of each line, in samples
};

}  // namespace

Lines<double> refine_weighted(const std::vector<SignalGroup>& groups, Values<double> poles,
                              Constraints constraints, double tolerance, Index steps) {
    const FlushSubnormals flush;
    const Index size = groups[0].signals.rows;
    // A pole out of range has no weight, and its Gram entries overflow.
    const auto out_of_range = [&](const auto& pole) {
        return !Vandermonde<double>::in_range(pole, size);
    };
    poles.erase(std::remove_if(poles.begin(), poles.end(), out_of_range), poles.end());
    if (constraints.range == PoleRange::kDecaying) {
        for (Index k = constraints.offset ? 1 : 0; k < length(poles); ++k) {
            if (std::abs(poles[k]) > kRim) poles[k] *= kRim / std::abs(poles[k]);
        }
    }
    WeightedModel model(groups, constraints);
    WeightedLines lines = model.start(std::move(poles));
    if (steps > 0 && !lines.poles.empty()) {
        std::vector<bool> frozen(lines.poles.size());
        frozen[0] = constraints.offset;
        lines = DampedDescent(model, std::move(lines), std::move(frozen)).run(tolerance, steps);
    }
    return std::move(static_cast<Lines<double>&>(lines));
}

Values<double> unwhitened_residual(const std::vector<SignalGroup>& groups,
                                   const Values<double>& poles, const Values<double>& weights) {
    const FlushSubnormals flush;
    const Index size = groups[0].signals.rows;
    const Vandermonde<double> v(poles, size);
    Values<double> residuals;
    auto own = weights.begin();
    for (const SignalGroup& group : groups) {
        for (Index s = 0; s < group.signals.cols; ++s, own += length(poles)) {
            checkpoint();
            Packed<double> left = pack(group.signals.column(s), size);
            v.subtract_from(left, Values<double>(own, own + length(poles)));
            residuals.resize(residuals.size() + size);
            Complex<double>* out = &residuals[residuals.size() - size];
            unpack(left, size, out);
            for (Index n = 0; n < size; ++n) {
                if (group.whitening.is_missing(n)) out[n] = 0;
            }
        }
    }
    return residuals;
}

}  // namespace fastpade
