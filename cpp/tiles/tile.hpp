// Rectangles of grid points, and the snapshots that belong to them. Both depend on the block alone.
#pragma once

#include <array>
#include <limits>
#include <utility>

#include "support/types.hpp"

namespace fastpade {

// A run of rows or columns. It shares its last line with the next run, which fills that line.
struct Side {
    static constexpr int kCells = 4;

    Index first = 0;
    Index last = 0;
    bool ends_block = true;
    // These are halved exactly, so that they are the same for all the tiles of one depth.
    double steps = 0;
    double extent = 0;

    static Side whole(const std::vector<double>& axis) {
        const Index last = length(axis) - 1;
        return {0, last, true, static_cast<double>(last), axis.back() - axis.front()};
    }

    // Past the last line that this run fills.
    [[nodiscard]] Index end() const { return ends_block ? last + 1 : last; }
    [[nodiscard]] bool fills(Index line) const { return first <= line && line < end(); }

    // The distance between snapshots; 0 if no line lies between them.
    [[nodiscard]] double cell() const { return steps > kCells ? extent / kCells : 0; }

    [[nodiscard]] std::pair<Side, Side> halves() const {
        const Index middle = (first + last) / 2;
        return {{first, middle, false, steps / 2, extent / 2},
                {middle, last, ends_block, steps / 2, extent / 2}};
    }

    // The lines with snapshots, which its halves keep.
    [[nodiscard]] std::vector<Index> marks() const {
        const Index middle = (first + last) / 2;
        std::vector<Index> lines{first, (first + middle) / 2, middle, (middle + last) / 2, last};
        lines.erase(std::unique(lines.begin(), lines.end()), lines.end());
        return lines;
    }
};

struct Tile {
    Side rows;
    Side columns;

    [[nodiscard]] double points() const {
        return static_cast<double>((rows.end() - rows.first) * (columns.end() - columns.first));
    }
    [[nodiscard]] bool fills(Index row, Index column) const {
        return rows.fills(row) && columns.fills(column);
    }
    // From a snapshot to the middle of a cell.
    [[nodiscard]] double reach() const { return std::hypot(rows.cell(), columns.cell()) / 2; }

    // Cut across the longer cells.
    [[nodiscard]] std::pair<Tile, Tile> halves() const {
        if (rows.cell() > columns.cell()) {
            const auto [low, high] = rows.halves();
            return {{low, columns}, {high, columns}};
        }
        const auto [low, high] = columns.halves();
        return {{rows, low}, {rows, high}};
    }

    [[nodiscard]] std::vector<Tile> quarters() const {
        const auto [low, high] = halves();
        return {low.halves().first, low.halves().second, high.halves().first, high.halves().second};
    }
};

// The points of a block, numbered by rows, and their values so far.
struct Block {
    static constexpr int kMaxDepth = 3;
    static constexpr double kUnsolved = std::numeric_limits<double>::quiet_NaN();

    const std::vector<double>& x;
    const std::vector<double>& y;
    std::vector<double>& values;
    // Estimates for the squared values, from each of the nested bases that gave them.
    std::vector<std::array<double, kMaxDepth>>& errors;

    [[nodiscard]] Index index(Index row, Index column) const { return row * length(x) + column; }
    [[nodiscard]] Complex<double> point(Index at) const {
        return {x[at % length(x)], y[at / length(x)]};
    }
    [[nodiscard]] Values<double> points(const std::vector<Index>& numbers) const {
        Values<double> z;
        z.reserve(numbers.size());
        for (const Index at : numbers) z.push_back(point(at));
        return z;
    }
    [[nodiscard]] bool is_in(const Tile& tile, Index at) const {
        return tile.fills(at / length(x), at % length(x));
    }

    // Calls `visit` with the number of each point that `tile` fills.
    template <class Visit>
    void each(const Tile& tile, Visit visit) const {
        for (Index i = tile.rows.first; i < tile.rows.end(); ++i) {
            for (Index j = tile.columns.first; j < tile.columns.end(); ++j) visit(index(i, j));
        }
    }
};

}  // namespace fastpade
