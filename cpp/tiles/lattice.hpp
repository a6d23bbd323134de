// The snapshots of one tile, 5 by 5, and what they prove about the points between them.
//
// For a fixed v, |(A - z B) v|^2 is an affine function of z plus |z|^2 |B v|^2. So its bilinear
// interpolant from the corners of a cell is above it by spread(z) |B v|^2 exactly, where spread is
// the interpolant of the squared distance to z. If v is orthogonal to the basis, it is at least
// next^2 at each corner, where `next` bounds the singular values that the basis leaves out. No such
// vector can then beat a value below the interpolant of next^2, less the spread times |B|^2.
//
// A singular value that only some corners give is in the basis but poorly, so in a cell that is
// wide beside the values it must lose too. There `next` starts at the first one that is not shared.
//
// All that proves nothing where many singular values are smaller than a cell is wide. If every
// eigenvalue is known, a value is also trusted where it is well below the geometric interpolant of
// the unshared ones, less the bound of subharmonic.hpp.
#pragma once

#include <map>
#include <optional>

#include "tiles/basis.hpp"
#include "tiles/subharmonic.hpp"
#include "tiles/tile.hpp"

namespace fastpade {

using Snapshots = std::map<Index, Snapshot>;

class Lattice {
   public:
    struct Node {
        Index at = 0;  // the number of its point
        const Snapshot* snapshot = nullptr;
        bool held_out = false;   // of the basis that is checked
        Index taken = 0;         // how many of its directions the basis is to hold
        double next = 0;         // a bound below the singular values that are not taken
        bool truncated = false;  // whether that seems too low for the cells beside it
    };

    Lattice(const Block& block, const Tile& tile, const Snapshots& snapshots,
            const TileOptions& options);

    [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }
    [[nodiscard]] Complex<double> centre() const;
    [[nodiscard]] double radius() const;
    // The most that a point of the tile is away from its nearest snapshot.
    [[nodiscard]] double reach() const;

    // Gives each point the interpolant of the snapshots' values.
    void interpolate() const;

    // Sets to NaN the values that a vector outside the basis might beat. Returns the point that
    // comes nearest to that among the others, or -1.
    [[nodiscard]] Index reject_unbounded() const;

   private:
    struct Between {
        double square;  // the interpolant of the squared values
        double next_square;
        double spread;
        Index cell;     // the number of its first node
        double across;  // shares of the way through it
        double up;
    };

    struct Cell {
        Complex<double> low;
        Complex<double> high;
        // At each corner, of the least singular value whose vector the others do not all hold.
        Corners unshared_squares;
        Corners unshared_logs;
        std::optional<SubharmonicBound> subharmonic;
    };

    template <class Visit>
    void each_point(Visit visit) const;
    [[nodiscard]] const Node& node(Index i, Index j) const {
        return nodes_[i * length(columns_) + j];
    }
    [[nodiscard]] double square(Index i, Index j) const;
    [[nodiscard]] double bulge(Index i, Index j) const;
    void choose_directions(Index i, Index j);
    [[nodiscard]] const Cell& cell(Index first) const;
    [[nodiscard]] double bound_ratio(Index at, const Between& between) const;
    void reconsider(Index i, Index j);

    const Block& block_;
    Tile tile_;
    const TileOptions& options_;
    std::vector<Index> rows_;
    std::vector<Index> columns_;
    std::vector<Node> nodes_;                         // by rows
    mutable std::vector<std::optional<Cell>> cells_;  // by their first nodes, once they are needed
};

}  // namespace fastpade
