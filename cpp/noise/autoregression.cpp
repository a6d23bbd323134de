#include "noise/autoregression.hpp"

#include "noise/parts.hpp"
#include "support/control.hpp"
#include "support/packed.hpp"

namespace fastpade {

void extend_filter(Values<double>& filter, Complex<double> reflection) {
    filter.emplace_back();
    for (Index j = 0, mirror = length(filter) - 1; j <= mirror; ++j, --mirror) {
        const Complex<double> before = filter[j];
        filter[j] += reflection * std::conj(filter[mirror]);
        if (j < mirror) filter[mirror] += reflection * std::conj(before);
    }
}

BurgLattice burg(const Values<double>& x, const std::vector<double>& present, Index most,
                 double floor, Index patience) {
    // forward[i + order] is the error of predicting that sample from those before it, and
    // backward[i] that of predicting sample i from those after it. whole[i] is 1 if all the samples
    // between the two are present, and both errors are zero if not.
    Parts forward(length(x), 1);
    Index n = 0;
    for (; n + kWidth <= length(x); n += kWidth) forward.set_pack(n, load_pack(&x[n]));
    for (; n < length(x); ++n) forward.set(n, x[n]);
    Parts backward = forward;
    std::vector<double> whole = present;
    whole.resize(length(x) + kWidth + 1);
    Values<double> filter{1.0};
    BurgLattice lattice;
    filter.reserve(most + 1);
    lattice.reflection.reserve(most);
    lattice.counts.reserve(most);
    const double penalty = std::log(static_cast<double>(x.size()));
    for (Index order = 1, idle = 0; order <= most && order < length(x) && idle < patience;
         ++order) {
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
        for (Index j = 0; j < order && floor > 0; ++j) {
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
        idle = count * squared(reflection) < penalty ? idle + 1 : 0;
    }
    return lattice;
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
