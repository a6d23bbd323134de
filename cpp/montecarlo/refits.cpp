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
      whitening_(problem_.colours[0], problem_.sample_weights) {}

bool Refits::has_lanes() const {
    const bool are_counts_coloured = has_counts() && !problem_.colours[0].empty();
    return method_ == Method::kLikelihood && weak_ < order() && !are_counts_coloured &&
           problem_.constraints.range != PoleRange::kUndamped &&
           LaneDescent::serves(whitening_.size(), order());
}

bool Refits::is_plain() const {
    const auto& [range, held] = problem_.constraints;
    return whitening_.is_identity() && !has_counts() && held == 0 && range == PoleRange::kAny;
}

// In noise that stays as it is: for counts, that of their `means`.
SignalGroup Refits::weighted(const Values<double>& x, const Values<double>& means) const {
    Dense<double> signal(length(x), 1);
    signal.data = x;
    if (!has_counts()) return {std::move(signal), whitening_};
    std::vector<double> sample_weights = problem_.sample_weights;
    const double unit = problem_.count_unit;
    for (Index n = 0; n < length(sample_weights); ++n) {
        const double mean = std::max(means[n].real(), selection::kMinMeanCount * unit);
        if (sample_weights[n] != 0) sample_weights[n] = 1 / std::sqrt(unit * mean);
    }
    return {std::move(signal), Whitening(problem_.colours[0], std::move(sample_weights))};
}

Lines<double> Refits::descended(const SignalGroup& noisy, const Values<double>& poles,
                                Index steps) const {
    const Values<double>& x = noisy.signals.data;
    if (!is_plain())
        return refine_weighted({noisy}, poles, problem_.constraints, kFineTolerance, steps);
    return steps == 0 ? project(x, poles) : refine(x, poles, kFineTolerance, steps);
}

// The search's own refit reweights counts, and tries a real signal's close pairs both ways.
Lines<double> Refits::refitted(const Values<double>& x, const Values<double>& poles) const {
    if (is_plain() || !(has_counts() || is_real(x)))
        return descended(weighted(x, {}), poles, kMaxSteps);
    Problem own = problem_;
    own.signals.data = x;
    return refit_lines(own, poles, false).lines;
}

// The weak lines from cold, in what the others have `left`. Singular vectors know nothing of
// weights, so in other noise than white the highest peak of the residual is added in turn.
Lines<double> Refits::cold_start(const SignalGroup& left) const {
    const PoleRange range = problem_.constraints.range;
    const Values<double>& x = left.signals.data;
    if (left.whitening.is_identity() && range != PoleRange::kReal)
        return estimate(x, Method::kLikelihood, weak_);
    const std::vector<SignalGroup> groups{left};
    Lines<double> lines = refine_weighted(groups, {}, {range, 0}, 0, 0);
    for (Index room = weak_; room > 0;) {
        const std::vector<Peak> peaks =
            residual_peaks(lines.residual, length(x), left.whitening.sample_weights(), is_real(x),
                           selection::kTrials, 0, range == PoleRange::kReal ? Band{0, 0} : Band{});
        const auto fitting = std::find_if(peaks.begin(), peaks.end(), [&](const Peak& peak) {
            return length(peak.poles) <= room;
        });
        if (fitting == peaks.end()) break;
        room -= length(fitting->poles);
        lines.poles.insert(lines.poles.end(), fitting->poles.begin(), fitting->poles.end());
        lines = refine_weighted(groups, lines.poles, {range, 0}, selection::kRoughTolerance,
                                selection::kRoughSteps);
    }
    return lines;
}

// The better of a fit whose last lines may be noise, and one that seeks those from cold in what the
// others leave. Counts are compared under the variances of the first.
Lines<double> Refits::with_cold_restart(const Values<double>& x, const Lines<double>& found) const {
    const Index strong = std::max<Index>(length(found.poles) - weak_, 0);
    const bool real = is_real(x);
    Values<double> left = x;
    Values<double> means(x.size());
    for (Index k = 0; k < (has_counts() ? length(found.poles) : strong); ++k) {
        Complex<double> term = found.weights[k];
        for (Index n = 0; n < length(x); ++n, term *= found.poles[k]) {
            means[n] += term;
            if (k < strong && !whitening_.is_missing(n)) left[n] -= real ? term.real() : term;
        }
    }
    const SignalGroup noisy = weighted(x, means);
    const double misfit = descended(noisy, found.poles, 0).misfit;
    SignalGroup rest = noisy;
    rest.signals.data = std::move(left);
    Lines<double> restart = cold_start(rest);
    // Within the tolerance of the descents, it is the same optimum.
    const double margin = kFineTolerance / static_cast<double>(length(x));
    if (found.converged && !(restart.misfit < misfit * (1 - margin))) return found;
    restart.poles.insert(restart.poles.begin(), found.poles.begin(), found.poles.begin() + strong);
    restart = descended(noisy, restart.poles, kMaxSteps);
    if (misfit < restart.misfit) return found;
    return has_counts() ? refitted(x, restart.poles) : restart;
}

// One replicate. `lines` holds NaN, or the optimum that a lane has found.
void Refits::complete(const Complex<double>* samples, Complex<double>* lines) const {
    Lines<double> best{{lines, lines + order()}, {lines + order(), lines + 2 * order()}, {}};
    std::fill_n(lines, 2 * order(), kFailed);
    Values<double> x(whitening_.size());
    for (const Index n : whitening_.kept()) x[n] = samples[n];
    if (method_ != Method::kLikelihood) {
        best = estimate(x, method_, order(), rows_);
    } else {
        if (!is_finite(best.poles[0]))
            best = refitted(x, {start_.begin(), start_.begin() + order()});
        if (weak_ > 0) best = with_cold_restart(x, best);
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
