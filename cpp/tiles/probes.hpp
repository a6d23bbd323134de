// The last check of a tile: full solves at the points where its values are likeliest to be wrong.
#pragma once

#include "tiles/lattice.hpp"

namespace fastpade {

class Probes {
   public:
    // `depth` says which of the block's estimates of errors are this tile's.
    Probes(const TileProblem& problem, const Block& block, const Tile& tile,
           const TileOptions& options, Index depth)
        : problem_(problem), block_(block), tile_(tile), options_(options), depth_(depth) {}

    // A point by its number; -1 is none.
    void add(Index at) { due_.push_back(at); }

    // The dip around an eigenvalue may be too narrow for any snapshot to lie in it. Besides the
    // known ones, a direction that is nearly an eigenvector gives one away by its Rayleigh
    // quotient.
    void add_eigenvalues(const Lattice& lattice, const ReducedBasis& basis,
                         const Staircase& pencil);

    // Solves these and the riskiest points. One that is wrong shows what its risk means: all points
    // with anything like it are rejected, and the riskiest of the rest are next. Returns whether a
    // round passes before more than `max_rejected` points are rejected.
    [[nodiscard]] bool pass(double max_rejected);

    [[nodiscard]] const std::vector<Index>& solved() const { return solved_; }

   private:
    void add_nearest(Complex<double> z);
    [[nodiscard]] double risk(Index at) const;
    double reject_risky(double limit);

    const TileProblem& problem_;
    const Block& block_;
    const Tile& tile_;
    const TileOptions& options_;
    Index depth_;
    Values<double> eigenvalues_;  // where eigenvalues are
    std::vector<Index> due_;
    std::vector<Index> solved_;
};

}  // namespace fastpade
