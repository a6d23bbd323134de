#include "relaxation/relaxation.hpp"

#include "relaxation/curve.hpp"

namespace fastpade::relaxation {
namespace {

// Smoothing may raise the misfit by this many variances of the noise.
constexpr double kDiscrepancy = 4;
// Enough pools can mimic any broad density. So more than these must show in the smooth one too.
constexpr Index kMaxUncheckedPools = 2;

Index peak_count(const RealVector& masses) {
    const Index last = masses.size() - 1;
    return length(indices_where(masses.size(), [&](Index j) {
        return masses[j] > (j > 0 ? masses[j - 1] : 0) && (j == last || masses[j] >= masses[j + 1]);
    }));
}

Distribution distribution_of(const Curve& curve, bool try_pools) {
    const Inversion spikes = unregularised(curve);
    const Index freedom = curve.samples - 1 - 2 * length(runs_of(spikes.masses));
    const double variance =
        (spikes.misfit + curve.beyond) / static_cast<double>(std::max<Index>(freedom, 1));
    const auto result = [&](const Inversion& found, bool is_of_pools) -> Distribution {
        return {to_list(found.masses), found.offset, std::sqrt(variance), is_of_pools};
    };
    const auto pools = try_pools ? fewest_pools(curve, spikes, variance) : std::nullopt;
    const Index count = pools ? peak_count(pools->masses) : 0;
    if (pools && count <= kMaxUncheckedPools) return result(*pools, true);
    const Inversion smooth = regularised(curve, spikes, spikes.misfit + kDiscrepancy * variance);
    return pools && count <= peak_count(smooth.masses) ? result(*pools, true)
                                                       : result(smooth, false);
}

}  // namespace

std::vector<std::pair<double, double>> runs_of(const RealVector& masses) {
    std::vector<std::pair<double, double>> runs;
    for (Index j = 0; j < masses.size(); ++j) {
        if (!(masses[j] > 0)) continue;
        if (j == 0 || !(masses[j - 1] > 0)) runs.emplace_back(0, 0);
        auto& [place, mass] = runs.back();
        mass += masses[j];
        place += (static_cast<double>(j) - place) * masses[j] / mass;
    }
    return runs;
}

std::vector<Distribution> distributions(const Kernel& kernel, const std::vector<double>& curves,
                                        bool try_pools) {
    const Index rank = length(kernel.directions) / kernel.samples;
    const RealTable directions = to_table(kernel.directions, rank, kernel.samples);
    const RealTable decays = to_table(kernel.decays, rank, kernel.points);
    const RealVector constant = directions.rowwise().sum();
    std::vector<Distribution> found;
    for (Index first = 0; first < length(curves); first += kernel.samples) {
        const RealVector x = Eigen::Map<const RealVector>(curves.data() + first, kernel.samples);
        const RealVector values = directions * x;
        const double beyond = (x - directions.transpose() * values).squaredNorm();
        found.push_back(
            distribution_of({decays, constant, values, beyond, kernel.samples}, try_pools));
    }
    return found;
}

}  // namespace fastpade::relaxation
