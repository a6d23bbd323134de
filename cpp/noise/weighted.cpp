// Variable projection as in hankel/refine.cpp, for whitened signals that share their poles.
#include "noise/weighted.hpp"

#include "hankel/vandermonde.hpp"
#include "linalg/cholesky.hpp"
#include "noise/columns.hpp"
#include "noise/pole_steps.hpp"
#include "polynomial/roots.hpp"
#include "support/control.hpp"

namespace fastpade {
namespace {

constexpr int kMaxRefinements = 6;

Cholesky<double> ridged_factor(Matrix<double> gram) {
    for (Index k = 0; k < gram.rows(); ++k) {
        // A line that lives only in missing samples has no energy, and gets no weight.
        const double diagonal = gram(k, k).real();
        const double ridge = PoleSteps::kRidge * static_cast<double>(gram.rows());
        gram(k, k) = diagonal > 0 ? diagonal * (1 + ridge) : 1;
    }
    return Cholesky<double>(std::move(gram));
}

// The model of DampedDescent for the powers of the poles, whose Gram matrices have closed forms.
class WeightedModel : public PoleSteps {
   public:
    WeightedModel(const std::vector<SignalGroup>& groups, Constraints constraints)
        : PoleSteps(groups, constraints) {
        Values<double> whitened(size_);
        Values<double> back_projected(size_);
        for (const SignalGroup& group : groups) {
            real_ = real_ && is_real(group.signals.data);
            for (Index s = 0; s < group.signals.cols; ++s) {
                group.whitening.apply(group.signals.column(s), whitened.data(), size_);
                data_energy_ += view(whitened).squaredNorm();
                group.whitening.apply_adjoint(whitened.data(), back_projected.data());
                back_projected_.push_back(pack(back_projected.data(), size_));
                present_ += static_cast<double>(group.whitening.present());
            }
        }
    }

    [[nodiscard]] WeightedLines fitted(Values<double> poles) const {
        WeightedLines lines;
        const Index count = length(poles);
        const auto partner = real_ ? pair_conjugates(poles) : std::vector<Index>();
        const Vandermonde<double> v(poles, size_);
        lines.energies.resize(count);
        lines.residual.reserve(back_projected_.size() * size_);
        Values<double> residual(size_);
        Values<double> work(size_);
        auto back_projected = back_projected_.begin();
        for (const SignalGroup& group : groups_) {
            const Dense<double> gram = whitened_gram(group.whitening, poles, false);
            const Cholesky<double> cholesky = ridged_factor(view(gram));
            for (Index s = 0; s < group.signals.cols; ++s) {
                checkpoint();
                const Values<double> weights =
                    solved(group, s, *back_projected++, v, cholesky, partner, residual, work);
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
        clear_equations(count);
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
                note_duration(k, gram(k, k).real(), gram(k, count + k),
                              gram(count + k, count + k).real());
            }
        }
        return true;
    }

   private:
    // The weights of one signal, by the normal equations, refined against the true residual.
    Values<double> solved(const SignalGroup& group, Index signal,
                          const Packed<double>& back_projected, const Vandermonde<double>& v,
                          const Cholesky<double>& cholesky, const std::vector<Index>& partner,
                          Values<double>& residual, Values<double>& work) const {
        Values<double> weights(cholesky.lower().rows());
        if (weights.empty() || !cholesky.definite()) {
            group.whitening.apply(group.signals.column(signal), residual.data(), size_);
            return weights;
        }
        for (int pass = 0; pass < kMaxRefinements; ++pass) {
            if (pass > 0) group.whitening.apply_adjoint(residual.data(), work.data());
            const Column<double> along = pass > 0 ? v.adjoint_times(pack(work.data(), size_))
                                                  : v.adjoint_times(back_projected);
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

    std::vector<Packed<double>> back_projected_;  // W^H W x of each signal
};

// Brings the free poles into their range. Undamped ones that then coincide are one.
void impose(Constraints constraints, Values<double>& poles) {
    for (Index k = length(poles) - 1; k >= constraints.held; --k) {
        const auto radius = [&] { return std::abs(poles[k]); };
        if (constraints.range == PoleRange::kDecaying && radius() > kMaxRadius)
            poles[k] *= kMaxRadius / radius();
        if (constraints.range == PoleRange::kUndamped)
            poles[k] = radius() > 0 ? poles[k] / radius() : 1;
    }
    if (constraints.range != PoleRange::kUndamped) return;
    for (Index k = length(poles) - 1; k >= constraints.held; --k) {
        if (std::count(poles.begin(), poles.begin() + k, poles[k]) > 0)
            poles.erase(poles.begin() + k);
    }
}

}  // namespace

bool is_in_range(const SignalGroup& group, Complex<double> pole) {
    if (!group.basis) return Vandermonde<double>::in_range(pole, group.signals.rows);
    return Vandermonde<double>::in_range(pole, group.basis->is_sweep() ? 1 : group.basis->extent);
}

Lines<double> refine_weighted(const std::vector<SignalGroup>& groups, Values<double> poles,
                              Constraints constraints, double tolerance, Index steps) {
    const FlushSubnormals flush;
    // A pole out of range has no weight, and its Gram entries overflow.
    const auto out_of_range = [&](const auto& pole) { return !is_in_range(groups[0], pole); };
    poles.erase(std::remove_if(poles.begin(), poles.end(), out_of_range), poles.end());
    impose(constraints, poles);
    if (groups[0].basis)
        return descend_on_basis(groups, std::move(poles), constraints, tolerance, steps);
    return descend_with(WeightedModel(groups, constraints), std::move(poles), constraints.held,
                        tolerance, steps);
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
            if (!group.basis) v.subtract_from(left, Values<double>(own, own + length(poles)));
            for (Index k = 0; group.basis && k < length(poles); ++k) {
                subtract(left, own[k], pack(line_samples(*group.basis, poles[k], k).data(), size));
            }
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
