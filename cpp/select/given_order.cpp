// The likeliest lines of a given number. With the order fixed, the likelihood alone ranks them.
#include "select/evidence.hpp"
#include "select/priors.hpp"
#include "select/selector.hpp"

namespace fastpade::selection {
namespace {

// An order is reached line by line, with a descent for each, from at most this far away.
constexpr Index kNearOrder = 6;
// A gain of fewer variances is that of the same optimum, reached more closely.
constexpr double kBetterFit = 0.3;

class FixedOrder {
   public:
    FixedOrder(const Model& model, const Search& search, Index order)
        : model_(model), search_(search), order_(order) {}

    // Whether `a` is nearer the order than `b`, or as near and likelier by `margin`.
    [[nodiscard]] bool beats(const Candidate& a, const Candidate& b, double margin = 0) const {
        if (a.order() > order_ || !b.noise) return a.order() <= order_;
        if (a.order() != b.order()) return a.order() > b.order();
        if (model_.has_counts()) return a.deviance < b.deviance - margin;
        return a.lines.misfit < b.lines.misfit - margin * b.variance;
    }

    [[nodiscard]] Candidate local_optimum(const Values<double>& poles,
                                          const SharedNoise& noise) const {
        return search_.local_optimum(poles, noise, false);
    }

    // The way to the order that loses least at each step.
    [[nodiscard]] Candidate resized(Candidate fit) const {
        while (fit.order() > std::max(order_, model_.held())) {
            const auto poles = without_lines(model_, fit, {by_significance(model_, fit)[0]});
            fit = length(poles) <= order_ + kNearOrder ? local_optimum(poles, fit.noise)
                                                       : projected(model_, poles, fit.noise);
        }
        while (fit.order() < order_) {
            Candidate more;
            for (const auto& poles : additions(model_, fit, order_ - fit.order(), true)) {
                Candidate trial = local_optimum(poles, fit.noise);
                if (beats(trial, more)) more = std::move(trial);
            }
            if (more.order() <= fit.order()) break;
            fit = std::move(more);
        }
        return fit;
    }

    // Moves a weak line to wherever it gains most, or any line to a likelier place nearby.
    [[nodiscard]] Candidate exchanged(Candidate fit) const {
        for (Index round = model_.affordable(kSearchWork / 8, order_, *fit.noise, 0, 8); round > 0;
             --round) {
            const std::vector<Index> lines = by_significance(model_, fit);
            Candidate next;
            if (!lines.empty() && is_weak(fit, lines[0])) {
                next = resized(local_optimum(without_lines(model_, fit, {lines[0]}), fit.noise));
            }
            for (const Proposals& kind :
                 {lobe_shifts(model_, fit, search_.lobes()), pair_conversions(model_, fit)}) {
                for (const auto& poles : kind) {
                    Candidate trial = local_optimum(poles, fit.noise);
                    if (beats(trial, next)) next = std::move(trial);
                }
            }
            if (!next.noise || !beats(next, fit, kBetterFit)) break;
            fit = std::move(next);
        }
        return fit;
    }

   private:
    const Model& model_;
    const Search& search_;
    Index order_;
};

// From the `free` fit and from `start`, in the noise of the first unless that took lines for
// colour. It falls short of `order` where the samples determine fewer lines.
Candidate best_at_order(const Model& model, const Search& search, const Candidate& free,
                        const Values<double>& start, Index order) {
    const FixedOrder fixed(model, search, order);
    std::vector<Candidate> fits;
    if (order <= free.order() + kNearOrder) fits.push_back(fixed.resized(free));
    const auto is_marginal = [&](Index k) { return is_weak(free, k); };
    const std::vector<Index> lines = by_significance(model, free);
    if (free.order() != order || std::any_of(lines.begin(), lines.end(), is_marginal)) {
        fits.push_back(fixed.resized(fixed.local_optimum(start, free.noise)));
    }
    // The colour of the free search may have absorbed a line that is asked for.
    if (free.is_coloured() && free.order() < order && kSamplesPerLine * order < model.present()) {
        fits.push_back(fixed.resized(fixed.local_optimum(start, model.first_noise())));
        Candidate best;
        for (const Candidate& fit : fits) {
            Candidate own = search.local_optimum(fit.poles(), fit.noise, true);
            if (std::pair(-own.order(), own.score) < std::pair(-best.order(), best.score))
                best = std::move(own);
        }
        if (best.noise) return fixed.exchanged(std::move(best));
    }
    const auto is_worse = [&](const Candidate& a, const Candidate& b) { return fixed.beats(b, a); };
    const Candidate& best = *std::max_element(fits.begin(), fits.end(), is_worse);
    // The one line that was added to the free fit already stands where it gains most.
    const bool is_placed = free.order() + 1 == order && order <= 3 && free.noise->is_plain &&
                           !model.is_real() && !fixed.beats(best, fits[0], kBetterFit);
    return is_placed ? best : fixed.exchanged(best);
}

}  // namespace

// The free search, which shows the noise. The order that was given breaks a near tie.
Candidate Selector::free_search(const Values<double>& start, Index order, Starts* starts) {
    if (starts != nullptr) {
        starts->scan_orders(max_order());
        search_.from_starts(*starts);
    }
    if (kSamplesPerLine * order <= model_.present()) try_start(start);
    search_.exchange_with_colour();
    const auto [best, other] = search_.best_and_runner_up();
    const auto distance = [&](const Candidate& fit) { return std::abs(fit.order() - order); };
    return with_final_colour(other && distance(*other) < distance(best) ? *other : best);
}

// Rounding errors are no white noise, so clean samples keep their subspace fit. Lines that
// interpolate the samples prove nothing of the noise.
std::optional<Selection> Selector::exact_at_order(const Values<double>& start, Index order) const {
    // A few steps of Lanczos's method bring exact samples this near their floor.
    constexpr double kNearFloor = 1e6;
    const SharedNoise& noise = model_.first_noise();
    const double floor = model_.problem().arithmetic_floor;
    const bool is_long = model_.present() >= kMinSamples;
    if (!noise->is_plain ||
        (is_long && model_.descend(start, *noise, 0, 0).misfit > kNearFloor * floor))
        return {};
    Candidate fit{estimate(samples().data, Method::kLikelihood, order), noise};
    if (fit.lines.misfit > floor || (is_long && 2 * fit.order() + 1 >= model_.present())) return {};
    Lines<double> last = model_.descend(fit.poles(), *noise, kPolishTolerance, kPolishSteps);
    last.converged = fit.lines.converged;
    if (last.misfit < fit.lines.misfit) fit.lines = std::move(last);
    return selection_of(std::move(fit));
}

// Whether a free search would keep these lines: all are strong, and white noise is left.
bool Selector::is_unambiguous(const Candidate& fit, Index order) const {
    const std::vector<Index> lines = by_significance(model_, fit);
    if (fit.order() != order || lines.empty() || leaves_little_noise(order)) return false;
    const auto is_marginal = [&](Index k) { return is_weak(fit, k); };
    if (std::any_of(lines.begin(), lines.end(), is_marginal) ||
        !pair_conversions(model_, fit).empty())
        return false;
    if (model_.may_be_coloured() && !model_.colour_left_by(fit).is_white()) return false;
    const auto is_significant = [&](const Peak& peak) {
        return peak.gain >
               fit.variance * threshold_gain(model_, line_width(peak.poles[0], model_.extent()));
    };
    const std::vector<Peak> peaks =
        peaks_left_by(model_, fit, kTrials, fit.variance * threshold_gain(model_, 1));
    return std::none_of(peaks.begin(), peaks.end(), is_significant);
}

Selection Selector::at_order(Index order) {
    Values<double> start = constrained(model_, {});
    Candidate free;
    if (model_.is_weighted()) {
        search_weighted();
        const bool has_hankel = model_.basis() == nullptr || model_.basis()->is_even();
        if (const auto whole =
                has_hankel ? imputed_samples(model_, search_.best()) : std::nullopt) {
            start = Starts(model_, request_, *whole, model_.first_noise()).poles(order);
        }
        free = free_search(start, order, nullptr);
    } else {
        Starts starts(model_, request_, samples(), model_.first_noise());
        start = starts.poles(order);
        if (auto exact = exact_at_order(start, order)) return std::move(*exact);
        const Candidate first = search_.local_optimum(start, model_.first_noise(), false);
        if (is_unambiguous(first, order)) return with_alternatives(search_.converged(first, true));
        start = first.poles();
        free = free_search(start, order, &starts);
    }
    if (free.order() < order && !free.noise->is_plain && is_clean(model_, free)) {
        return selection_of(search_.converged(free, true));
    }
    const Candidate fit =
        search_.converged(best_at_order(model_, search_, free, start, order), true);
    Selection found = with_alternatives(fit);
    if (model_.is_sweep()) found.score = scored(model_, fit.lines, fit.noise).score;
    compare_with(free, fit, found);
    return found;
}

// Says what the free search knows of a fit at a given order.
void Selector::compare_with(const Candidate& free, const Candidate& fit, Selection& found) const {
    if (model_.present() < kMinSamples) return;
    found.free_order = free.order();
    const Index more = free.order() - fit.order();
    if (more == 0 || (more < 0 && !leaves_little_noise(fit.order()))) return;
    Lines<double> other = model_.descend(free.poles(), *fit.noise, 0, 0);
    if (more > 0) {
        const double gain = model_.has_counts()
                                ? projected(model_, fit.poles(), fit.noise).deviance - free.deviance
                                : fit.lines.misfit - other.misfit;
        const double each = gain / static_cast<double>(std::max<Index>(more, 2));
        found.missed_gain =
            std::max({found.missed_gain, each, std::min(gain, highest_gain(model_, fit))});
    }
    if (more < 0 || model_.present() >= kMinColourSamples) found.reference = std::move(other);
}

}  // namespace fastpade::selection
