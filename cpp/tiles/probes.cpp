#include "tiles/probes.hpp"

#include "tiles/heuristics.hpp"

namespace fastpade {
namespace {

// Whether `place` is within a cell of `side`.
bool is_beside(const std::vector<double>& axis, const Side& side, double place) {
    const double slack = side.extent / Side::kCells;
    return side.steps == 0 ||
           (axis[side.first] - slack <= place && place <= axis[side.last] + slack);
}

}  // namespace

// The nearest point that still has a value.
void Probes::add_nearest(Complex<double> z) {
    if (!is_beside(block_.y, tile_.rows, z.imag()) || !is_beside(block_.x, tile_.columns, z.real()))
        return;
    std::pair<double, Index> nearest{std::numeric_limits<double>::infinity(), -1};
    for (Index i = tile_.rows.first; i < tile_.rows.end(); ++i) {
        const double up = block_.y[i] - z.imag();
        for (Index j = tile_.columns.first; j < tile_.columns.end() && up * up < nearest.first;
             ++j) {
            const double distance = squared(Complex<double>(block_.x[j] - z.real(), up));
            const Index at = block_.index(i, j);
            if (distance < nearest.first && !std::isnan(block_.values[at]))
                nearest = {distance, at};
        }
    }
    add(nearest.second);
}

void Probes::add_eigenvalues(const Lattice& lattice, const ReducedBasis& basis,
                             const Staircase& pencil) {
    eigenvalues_ = options_.eigenvalues;
    // An eigenvalue is no farther than this from its nearest snapshot, with room for rounding.
    const double largest = 1.01 * options_.slope * lattice.reach();
    for (const Lattice::Node& node : lattice.nodes()) {
        for (Index k = 1; k < node.taken && node.snapshot->directions[k].value <= largest; ++k) {
            const auto& [value, vector] = node.snapshot->directions[k];
            Images images = pencil.multiply({basis.coordinates(vector)});
            Vector& residual = images.a[0];
            const Complex<double> z = dot(images.b[0], residual) / energy(images.b[0]);
            subtract(residual, z, images.b[0]);
            if (sqrt(energy(residual)) < value / 4) eigenvalues_.push_back(z);
        }
    }
}

// The estimated error of a point, over its tolerance.
double Probes::risk(Index at) const {
    const double value = block_.values[at];
    return block_.errors[at][depth_] / (2 * value * options_.tolerance(value));
}

// Rejects the points whose risk is not below `limit`, and counts all that are rejected. Adds the
// riskiest of the others, from three different quarters of the tile.
double Probes::reject_risky(double limit) {
    std::vector<std::pair<double, Index>> worst;
    double rejected = 0;
    for (const Tile& quarter : tile_.quarters()) {
        worst.emplace_back(-1, -1);
        block_.each(quarter, [&](Index at) {
            if (const double found = risk(at); found < limit) {
                worst.back() = std::max(worst.back(), {found, at});
            } else {
                block_.values[at] = Block::kUnsolved;
                ++rejected;
            }
        });
    }
    std::sort(worst.begin(), worst.end());
    for (Index k = 1; k < length(worst); ++k) add(worst[k].second);
    return rejected;
}

bool Probes::pass(double max_rejected) {
    double limit = std::numeric_limits<double>::infinity();
    for (int round = 0; round < tiles::kProbeRounds; ++round) {
        if (reject_risky(limit) > max_rejected) return false;
        for (const Complex<double> z : eigenvalues_) add_nearest(z);
        std::sort(due_.begin(), due_.end());
        const auto is_gone = [&](Index at) { return at < 0 || std::isnan(block_.values[at]); };
        due_.erase(std::remove_if(due_.begin(), std::unique(due_.begin(), due_.end()), is_gone),
                   due_.end());
        const auto found = problem_.sweep(
            block_.points(due_), {options_.rtol * tiles::kSolveShare, options_.threads, {}});
        solved_.insert(solved_.end(), due_.begin(), due_.end());
        bool passed = true;
        for (Index k = 0; k < length(due_); ++k) {
            if (found.steps[k] < 0) return false;
            const double allowed =
                tiles::kProbeShare * options_.rtol * found.values[k] + options_.floor;
            const double excess = abs(block_.values[due_[k]] - found.values[k]) / allowed;
            if (excess <= 1) continue;
            passed = false;
            limit = std::min(limit, risk(due_[k]) / (excess * tiles::kRejectMargin));
        }
        if (passed) return true;
        due_.clear();
    }
    return false;
}

}  // namespace fastpade
