#include "noise/autoregression.hpp"

#include "noise/parts.hpp"
#include "support/control.hpp"

namespace fastpade {

void extend_filter(Values<double>& filter, Complex<double> reflection) {
    filter.emplace_back();
    const Values<double> before = filter;
    const Index order = length(filter) - 1;
    for (Index j = 1; j <= order; ++j) filter[j] += reflection * std::conj(before[order - j]);
}

BurgLattice burg(const Values<double>& x, const std::vector<double>& present, Index most,
                 double floor) {
    // forward[i + order] is the error of predicting that sample from those before it, and
    // backward[i] that of predicting sample i from those after it. whole[i] is 1 if all the samples
    // between the two are present, and both errors are zero if not.
    Parts forward(length(x), 1);
    for (Index n = 0; n < length(x); ++n) forward.set(n, x[n]);
    Parts backward = forward;
    std::vector<double> whole = present;
    whole.resize(length(x) + kWidth + 1);
    Values<double> filter{1.0};
    BurgLattice lattice;
    for (Index order = 1; order <= most && order < length(x); ++order) {
        checkpoint();
        const Index size = length(x) - order;
        Vec counts{};
        Vec powers{};
        Pack<double> crosses;
        for (Index i = 0; i <= size; i += kWidth) {
            const Vec run = load(&whole[i]) * load(&whole[i + 1]);
            store(run, &whole[i]);
            const Pack<double> ahead = forward.pack_at(i + order) * run;
            const Pack<double> behind = backward.pack_at(i) * run;
            counts += run;
            powers += squared(ahead) + squared(behind);
            crosses = crosses + conj_product(behind, ahead);
        }
        const double count = lane_sum(counts);
        double power = lane_sum(powers);
        Complex<double> cross = crosses.sum();
        for (Index j = 0; j < order; ++j) {
            power += 2 * count * floor * squared(filter[j]);
            if (j > 0) cross += count * floor * filter[j] * filter[order - j];
        }
        if (!(power > 0)) break;
        const Complex<double> reflection = -2.0 * cross / power;
        const auto wide = Pack<double>::fill(reflection);
        for (Index i = 0; i < size; i += kWidth) {
            const Vec run = load(&whole[i]);
            const Pack<double> ahead = forward.pack_at(i + order) * run;
            const Pack<double> behind = backward.pack_at(i) * run;
            forward.set_pack(i + order, plus_product(ahead, wide, behind));
            backward.set_pack(i, plus_conj_product(behind, wide, ahead));
        }
        extend_filter(filter, reflection);
        lattice.reflection.push_back(reflection);
        lattice.counts.push_back(count);
    }
    return lattice;
}

ColourEvidence colour_evidence(Values<double> residual, const std::vector<double>& gains,
                               Index most, WhiteFloor floor, double errors_a_coefficient) {
    std::vector<double> present(gains.size());
    double energy = 0;
    double count = 0;
    for (Index n = 0; n < length(residual); ++n) {
        residual[n] *= gains[n];
        present[n] = gains[n] != 0 ? 1 : 0;
        energy += squared(residual[n]);
        count += present[n];
    }
    ColourEvidence found{{}, {}, energy / std::max(count, 1.0)};
    const BurgLattice lattice =
        burg(residual, present, most, floor.variance + floor.share * found.variance);
    for (Index k = 0; k < length(lattice.counts); ++k) {
        // Between close gaps there are too few runs of samples for a long filter.
        if (lattice.counts[k] < errors_a_coefficient * static_cast<double>(k + 1)) break;
        found.reflection.push_back(lattice.reflection[k]);
        found.drops.push_back(-lattice.counts[k] * std::log1p(-squared(lattice.reflection[k])));
    }
    return found;
}

Values<double> error_filter(const Values<double>& reflection) {
    Values<double> filter{1.0};
    for (const auto& coefficient : reflection) extend_filter(filter, coefficient);
    return filter;
}

std::vector<Values<double>> unit_filters(const Values<double>& reflection) {
    Values<double> filter{1.0};
    double variance = 1;
    std::vector<Values<double>> filters{filter};
    for (const Complex<double>& coefficient : reflection) {
        extend_filter(filter, coefficient);
        variance *= 1 - squared(coefficient);
        filters.push_back(filter);
        for (auto& entry : filters.back()) entry /= std::sqrt(variance);
    }
    return filters;
}

Values<double> autocorrelation(const Values<double>& reflection, Index lags) {
    const FlushSubnormals flush;
    Values<double> correlation{1.0};
    Values<double> filter{1.0};
    double variance = 1;
    for (Index lag = 1; lag < lags; ++lag) {
        // The Yule-Walker equation of this lag, under the filter of the order before.
        Complex<double> value;
        for (Index j = 1; j < length(filter); ++j) value -= filter[j] * correlation[lag - j];
        if (lag <= length(reflection)) {
            value -= reflection[lag - 1] * variance;
            variance *= 1 - squared(reflection[lag - 1]);
            extend_filter(filter, reflection[lag - 1]);
        }
        correlation.push_back(value);
    }
    return correlation;
}

}  // namespace fastpade
