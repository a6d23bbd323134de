// Uneven times have side lobes anywhere, and times in bursts or near a grid have aliases.
#include "select/basis_peaks.hpp"
#include "select/priors.hpp"
#include "select/selector.hpp"

namespace fastpade::selection {
namespace {

// The fits with line k moved to another peak of what the others leave. Its poles come last.
std::vector<Candidate> with_line_elsewhere(const Model& model, const Search& search,
                                           const Candidate& fit, Index k) {
    const Values<double> others = without_lines(model, fit, {k});
    const Candidate rest{model.descend(others, *fit.noise, 0, 0), fit.noise};
    const double least =
        kProposalShare * (rest.lines.misfit - fit.lines.misfit) / (fit.order() - rest.order());
    const auto is_apart = [&](Complex<double> pole) {
        const Complex<double> own = fit.poles()[k];
        return std::abs(std::arg(pole / own)) >
               kCloseLines * (line_width(pole, model.extent()) + line_width(own, model.extent()));
    };
    std::vector<Candidate> found;
    // Where there are many aliases, those of the lowest frequencies get a search of their own.
    for (double highest = kPi, lowest = kPi; highest > 0;) {
        for (const Peak& peak : basis_peaks(model, rest, kAliasTrials, least, highest)) {
            if (!is_apart(peak.poles[0]) || rest.order() + length(peak.poles) != fit.order())
                continue;
            Values<double> poles = others;
            poles.insert(poles.end(), peak.poles.rbegin(), peak.poles.rend());
            Candidate trial =
                search.local_optimum(poles, fit.noise, false, fit.score + score_margin(0));
            if (trial.order() != fit.order() || !is_apart(trial.poles().back())) continue;
            if (trial.score < fit.score + score_margin(0))
                lowest = std::min(lowest, std::abs(std::arg(trial.poles().back())));
            found.push_back(std::move(trial));
        }
        const double below = lowest - 2 * kPi / static_cast<double>(model.extent());
        highest = lowest < highest ? below : 0;
    }
    return found;
}

}  // namespace

// Of the places that are about as likely as the best, a line takes that of the lowest frequency.
std::optional<Alias> Selector::resolve_aliases(Candidate& fit) const {
    const Basis* basis = model_.basis();
    if (basis == nullptr || basis->is_sweep() || basis->is_even() || model_.has_real_poles() ||
        fit.order() > model_.held() + kFewLines)
        return {};
    const double margin = kAliasMargin * (model_.is_real() ? 2 : 1);
    std::optional<Alias> alias;
    // A line that moves goes to the end, so each of the others comes to a place not yet seen.
    for (Index k = fit.order() - 1; k >= model_.held(); --k) {
        if (model_.is_real() && fit.poles()[k].imag() <= 0) continue;
        std::vector<Candidate> places = with_line_elsewhere(model_, search_, fit, k);
        if (places.empty()) continue;
        const Candidate own = search_.local_optimum(fit.poles(), fit.noise, false);
        if (own.order() != fit.order()) break;
        double lowest = own.score;
        for (const Candidate& place : places) lowest = std::min(lowest, place.score);
        std::vector<std::pair<Complex<double>, const Candidate*>> likely;
        if (own.score < lowest + margin) likely.emplace_back(own.poles()[k], &own);
        for (const Candidate& place : places) {
            if (place.score < lowest + margin) likely.emplace_back(place.poles().back(), &place);
        }
        if (likely.empty()) continue;
        const auto [low, high] =
            std::minmax_element(likely.begin(), likely.end(), [](const auto& a, const auto& b) {
                return std::abs(std::arg(a.first)) < std::abs(std::arg(b.first));
            });
        if (length(likely) > 1) alias = Alias{low->first, high->first};
        if (low->second != &own) fit = search_.converged(*low->second, true);
    }
    return alias;
}

}  // namespace fastpade::selection
