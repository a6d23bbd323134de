#include "montecarlo/cold_fits.hpp"

#include "noise/autoregression.hpp"
#include "noise/weighted.hpp"
#include "support/control.hpp"

namespace fastpade {
namespace {

void screen_colour(const Values<double>& residual, ColourScreen screen, double* drops) {
    const Values<double> late(residual.begin() + screen.first, residual.end());
    const ColourEvidence found = colour_evidence(late, std::vector<double>(late.size(), 1),
                                                 screen.order, {0, screen.floor}, 0);
    std::copy(found.drops.begin(), found.drops.end(), drops);
}

}  // namespace

ColdFits cold_fits(const Complex<double>* samples, Index count, Index size, Method method,
                   Index order, const std::vector<DescentLimits>& descents, ColourScreen screen) {
    const Index side = 2 * order;
    ColdFits fits{Values<double>(count * order), Values<double>(count * order),
                  Values<double>(count * size),
                  Values<double>(count * side * side, std::numeric_limits<double>::quiet_NaN()),
                  std::vector<double>(count * screen.order)};
    const Whitening white({}, std::vector<double>(size, 1));
    for (Index row = 0; row < count; ++row) {
        checkpoint();
        const Values<double> x(samples + row * size, samples + (row + 1) * size);
        Lines<double> lines = estimate(x, method, order);
        for (const auto& [tolerance, steps] : descents) {
            Lines<double> lower = refine(x, lines.poles, tolerance, steps);
            if (lower.misfit < lines.misfit) lines = std::move(lower);
        }
        if (length(lines.poles) != order) continue;
        std::copy_n(lines.poles.begin(), order, &fits.poles[row * order]);
        std::copy_n(lines.weights.begin(), order, &fits.weights[row * order]);
        std::copy_n(lines.residual.begin(), size, &fits.residual[row * size]);
        const Dense<double> gram = whitened_gram(white, lines.poles, true);
        for (Index at = 0; at < side * side; ++at) {
            fits.gram[row * side * side + at] = gram(at / side, at % side);
        }
        screen_colour(lines.residual, screen, &fits.drops[row * screen.order]);
    }
    return fits;
}

}  // namespace fastpade
