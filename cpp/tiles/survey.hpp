// What the anchors of a tile say of its costs, and so whether a basis or a halving would pay.
#pragma once

#include <limits>

#include "tiles/heuristics.hpp"
#include "tiles/net.hpp"

namespace fastpade {

class Survey {
   public:
    double least = std::numeric_limits<double>::infinity();  // of the values
    double greatest = 0;
    double unconverged = 0;  // shares of the anchors
    double cramped = 0;

    Survey(const TileProblem& problem, const Tile& tile, const Net& net, const TileOptions& options)
        : problem_(problem), tile_(tile), options_(options) {
        const double share = 1 / static_cast<double>(net.knots().size());
        for (const Net::Knot& knot : net.knots()) {
            steps_ += share * static_cast<double>(knot.anchor->steps);
            all_steps_ += share * static_cast<double>(knot.anchor->all_steps);
            candidates_ += static_cast<double>(knot.taken);
            least = std::min(least, knot.anchor->value);
            greatest = std::max(greatest, knot.anchor->value);
            if (std::isnan(knot.anchor->value)) unconverged += share;
            if (knot.cramped) cramped += share;
        }
    }

    [[nodiscard]] bool pays_to_try() const {
        const Index most = largest_basis();
        const bool may_fit =
            candidates_ <= static_cast<double>(2 * most) || most >= problem_.columns;
        return may_fit && tile_.reach() > 0 && is_worth(trial_cost(candidates_));
    }

    [[nodiscard]] bool pays_to_halve() const {
        // At the rounding floor no half gets a basis, though it may lie below the lowest level.
        if (greatest < tiles::kLeastFloors * options_.floor && options_.levels.empty())
            return false;
        return tile_.points() >= 4 * kNetSize && tile_.reach() > 0 && unconverged < 0.5 &&
               is_worth(halving_cost());
    }

    // Whether the halves would be quicker to evaluate by more than their anchors cost.
    [[nodiscard]] bool pays_to_shrink() const {
        const double size =
            std::min(tiles::kKeptShare * candidates_, static_cast<double>(problem_.columns));
        const double saving = tiles::kShrinkShare * tile_.points() *
                              Staircase::usual_costs(size).point(tiles::kSmallSteps);
        return pays_to_halve() && saving > halving_cost() + kNewAnchors * solve_cost();
    }

    // Whether the quarters of the tile should have bases of their own within its `pencil`.
    [[nodiscard]] bool pays_to_nest(const Staircase& pencil) const {
        const auto size = static_cast<double>(pencil.columns);
        const double steps = std::min({steps_, size, tiles::kSmallSteps});
        const double smaller = tiles::kQuarterShare * size;
        const double saving =
            pencil.costs.point(steps) - Staircase::usual_costs(smaller).point(steps);
        const double anchor =
            pencil.costs.point(steps) + anchor_surcharge(pencil, steps, steps + 2);
        constexpr double kAnchors = (2 * Side::kCells + 1) * (2 * Side::kCells + 1);
        const double outlay =
            kAnchors * anchor + 4 * basis_cost(pencil, 2 * kNetSize, smaller, steps);
        return tile_.points() >= 8 * kNetSize &&
               tile_.points() * saving > tiles::kInnerThrift * outlay;
    }

    // The size beyond which a basis would not fit, or its pencil be too little cheaper.
    [[nodiscard]] Index largest_basis() const {
        const auto cost = [&](Index size) {
            return Staircase::usual_costs(static_cast<double>(size))
                .point(std::min(steps_, tiles::kSmallSteps));
        };
        Index size = 1;
        while (3 * size * problem_.rows < tiles::kMostEntries && 2 * cost(size) < solve_cost())
            ++size;
        return size;
    }

    // How many points may be left to full solves before halving the tile is likely to cost less.
    // That takes a few rounds of halving, since each leaves about half as many.
    [[nodiscard]] double most_struck() const {
        return pays_to_halve() ? 4 * (halving_cost() / solve_cost() + kNewAnchors) : tile_.points();
    }

   private:
    static constexpr double kNetSize = (Side::kCells + 1) * (Side::kCells + 1);
    static constexpr double kNewAnchors = Side::kCells * (Side::kCells + 1);  // in the two halves

    // Of finding a basis among the candidates, of its eight checks and of its four probes.
    static double basis_cost(const TileProblem& problem, double candidates, double size,
                             double steps) {
        const auto rows = static_cast<double>(problem.rows + 16);
        return size * (rows * (12 * candidates + 50 * size) + problem.costs.product) +
               8 * Staircase::usual_costs(size).point(steps) + 4 * problem.costs.point(steps) +
               tiles::kTileOverhead;
    }

    // What an anchor costs beyond its value alone: more steps, and their orthogonalisation.
    static double anchor_surcharge(const TileProblem& problem, double steps, double all_steps) {
        const double kept = std::min(all_steps, 2.0 * tiles::kOrthogonalSteps);
        const auto rows = static_cast<double>(problem.rows + 16);
        return problem.costs.factor + all_steps * problem.costs.step - problem.costs.point(steps) +
               rows * (24 * kept * kept + 200 * all_steps) + tiles::kAnchorOverhead;
    }

    [[nodiscard]] double solve_cost() const {
        return options_.worth * problem_.costs.point(steps_);
    }

    [[nodiscard]] bool is_worth(double cost) const {
        return tile_.points() * solve_cost() > options_.thrift * cost;
    }

    [[nodiscard]] double trial_cost(double candidates) const {
        const double size =
            std::min(tiles::kKeptShare * candidates, static_cast<double>(problem_.columns));
        return basis_cost(problem_, candidates, size, steps_);
    }

    // The narrower windows of the halves hold a little fewer candidates.
    [[nodiscard]] double halving_cost() const {
        return 2 * trial_cost(std::max(0.8 * candidates_, kNetSize)) +
               kNewAnchors * anchor_surcharge(problem_, steps_, all_steps_);
    }

    const TileProblem& problem_;
    const Tile& tile_;
    const TileOptions& options_;
    double steps_ = 0;      // of a solve, on average
    double all_steps_ = 0;  // of an anchor
    double candidates_ = 0;
};

}  // namespace fastpade
