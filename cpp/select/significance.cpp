// The evidence that each line holds: how far the score rises without it.
#include "hankel/vandermonde.hpp"
#include "select/evidence.hpp"
#include "select/priors.hpp"
#include "select/search.hpp"

namespace fastpade {

std::vector<double> line_significance(Problem problem, double level, const Values<double>& poles,
                                      double work) {
    using namespace selection;
    const FlushSubnormals flush;
    problem.level = level;
    Model model(problem);
    // A pole out of range has no line, and loses nothing.
    std::vector<Index> places;
    Values<double> in_range;
    for (Index k = 0; k < length(poles); ++k) {
        if (!Vandermonde<double>::in_range(poles[k], model.size())) continue;
        places.push_back(k);
        in_range.push_back(poles[k]);
    }
    SharedNoise noise = model.first_noise();
    if (model.has_counts())
        noise = Search(model, 0).converged({{in_range, {}, {}}, noise}, false).noise;
    const Index order = length(places);
    const Index steps =
        model.affordable(work / static_cast<double>(order + 1), order, *noise, 0, kRoughSteps);
    Candidate fit = projected(model, in_range, noise);

    // The score of real samples is twice the logarithm, and a pair has two lines' part in it.
    const double unit = model.is_real() ? 0.5 : 1;
    std::vector<double> lost(poles.size());
    for (Index k = 0; k < order; ++k) {
        lost[places[k]] =
            (fit.gains[k] - fit.costs[k]) * (conjugate_of(model, fit, k) == k ? unit : 1);
    }
    // The weakest come first, and leave if they do not pay: filler must not stand in for a line.
    std::vector<Index> waiting;
    for (const Index k : by_significance(model, fit)) waiting.push_back(places[k]);
    for (Index next = 0; steps > 0 && next < length(waiting); ++next) {
        checkpoint();
        const Index k = std::find(places.begin(), places.end(), waiting[next]) - places.begin();
        if (k == length(places)) continue;
        const Index mirror = conjugate_of(model, fit, k);
        Candidate rest = scored(
            model, model.descend(without_lines(model, fit, {k}), *noise, kRoughTolerance, steps),
            noise);
        if (!std::isfinite(rest.score - fit.score)) continue;
        lost[places[k]] = lost[places[mirror]] = unit * (rest.score - fit.score);
        if (rest.score > fit.score) continue;
        places.erase(places.begin() + std::max(k, mirror));
        if (mirror != k) places.erase(places.begin() + std::min(k, mirror));
        fit = std::move(rest);
    }
    return lost;
}

}  // namespace fastpade
