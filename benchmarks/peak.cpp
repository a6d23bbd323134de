// Independent multiply-adds on the widest vectors, with no memory traffic: this core's peak.
#include "support/simd.hpp"

extern "C" double multiply_add(long rounds, double* sink) {
    using fastpade::Vec;
    constexpr int kChains = 12;
    const Vec factor = fastpade::splat<Vec>(*sink);
    Vec sums[kChains];
    for (int k = 0; k < kChains; ++k) sums[k] = factor * static_cast<double>(k);
    for (long round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
        for (Vec& sum : sums) sum = fastpade::fused(sum, factor, factor);
    }
    for (const Vec& sum : sums) *sink += fastpade::lane_sum(sum);
    return 2.0 * kChains * fastpade::kWidth * static_cast<double>(rounds);
}
