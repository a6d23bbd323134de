#include "montecarlo/refits.hpp"

#include "montecarlo/attempt.hpp"
#include "montecarlo/lane_descent.hpp"

namespace fastpade {

Refits::Refits(Problem problem, Method method, Index rows, Values<double> start, Index weak)
    : problem_(std::move(problem)),
      method_(method),
      rows_(rows),
      start_(std::move(start)),
      weak_(weak),
      whitening_(problem_.colours[0], problem_.gains),
      is_white_(problem_.count_unit == 0 && whitening_.steady_from() == 0) {}

bool Refits::has_lanes() const {
    const bool are_counts_coloured = problem_.count_unit > 0 && !problem_.colours[0].empty();
    return method_ == Method::kLikelihood && weak_ < order() && !are_counts_coloured &&
           order() <= LaneDescent::kMostLines && whitening_.size() <= LaneDescent::kMostSamples;
}

Selection Refits::descended(const Problem& own, const Values<double>& poles,
                            bool is_optimum) const {
    if (!is_white_ || own.constraints.offset || own.constraints.range != PoleRange::kAny)
        return refit_lines(own, poles, false);
    const Values<double>& x = own.signals.data;
    return {is_optimum ? project(x, poles) : refine(x, poles, kFineTolerance, kMostSteps), {}, {}};
}

// The better of a fit whose last lines may be noise, and one that seeks those from cold in what the
// others leave. Counts are compared under the variances of the first.
Lines<double> Refits::challenged(const Problem& own, Selection near) const {
    const Index strong = std::max<Index>(length(near.lines.poles) - weak_, 0);
    Problem fixed = own;
    fixed.count_unit = 0;
    for (Index n = 0; n < length(near.variances); ++n) {
        if (fixed.gains[n] != 0) fixed.gains[n] = 1 / std::sqrt(near.variances[n]);
        fixed.level = 1;
    }
    Problem rest = fixed;
    rest.constraints.offset = false;
    Values<double>& left = rest.signals.data;
    for (Index k = 0; k < strong; ++k) {
        Complex<double> term = near.lines.weights[k];
        for (Index n = 0; n < length(left); ++n, term *= near.lines.poles[k]) {
            if (!whitening_.is_missing(n)) left[n] -= term;
        }
    }
    if (is_real(own.signals.data)) {
        for (auto& sample : left) sample = sample.real();
    }
    Request request;
    request.order = weak_;
    const bool suits_subspace = is_white_ && own.constraints.range != PoleRange::kReal;
    Lines<double> rival = suits_subspace ? estimate(left, Method::kLikelihood, weak_)
                                         : select_lines(rest, request).lines;
    // Within the tolerance of the descents, it is the same optimum.
    const double margin = kFineTolerance / static_cast<double>(length(left));
    if (near.lines.converged && !(rival.misfit < near.lines.misfit * (1 - margin)))
        return std::move(near.lines);
    rival.poles.insert(rival.poles.begin(), near.lines.poles.begin(),
                       near.lines.poles.begin() + strong);
    rival = descended(fixed, rival.poles).lines;
    if (near.lines.misfit < rival.misfit) return std::move(near.lines);
    return near.variances.empty() ? rival : descended(own, rival.poles).lines;
}

// One replicate. `lines` holds NaN, or the optimum that a lane has found.
void Refits::complete(const Complex<double>* samples, Complex<double>* lines) const {
    const bool is_optimum = is_finite(lines[0]);
    const Complex<double>* from = is_optimum ? lines : start_.data();
    const Values<double> poles(from, from + order());
    std::fill_n(lines, 2 * order(), kFailed);
    Problem own = problem_;
    for (Index n = 0; n < whitening_.size(); ++n)
        own.signals.data[n] = whitening_.is_missing(n) ? 0 : samples[n];
    Lines<double> best;
    if (method_ != Method::kLikelihood) {
        best = estimate(own.signals.data, method_, order(), rows_);
    } else {
        Selection near = descended(own, poles, is_optimum);
        best = weak_ > 0 ? challenged(own, std::move(near)) : std::move(near.lines);
    }
    if (!best.converged || length(best.poles) > order()) return;
    std::copy(best.poles.begin(), best.poles.end(), lines);
    std::copy(best.weights.begin(), best.weights.end(), lines + order());
}

void Refits::run(const Complex<double>* samples, Index count,
                 Complex<double>* lines) const noexcept {
    const Index size = whitening_.size();
    std::fill_n(lines, count * 2 * order(), kFailed);
    if (has_lanes()) {
        attempt([&] {
            const bool real = is_real<double>({samples, samples + size});
            LaneDescent(whitening_, problem_.count_unit, problem_.constraints, start_, real)
                .run(samples, count, lines);
        });
    }
    for (Index index = 0; index < count; ++index) {
        Complex<double>* row = lines + index * 2 * order();
        if (weak_ > 0 || !is_finite(row[0]))
            attempt([&] { complete(samples + index * size, row); });
    }
}

void replicate_fits(const Refits* refits, const Complex<double>* samples, Index count,
                    Complex<double>* lines) noexcept {
    refits->run(samples, count, lines);
}

}  // namespace fastpade
