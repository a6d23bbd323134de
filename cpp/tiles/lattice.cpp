#include "tiles/lattice.hpp"

#include <array>
#include <limits>

#include "tiles/heuristics.hpp"

namespace fastpade {
namespace {

// One corner of every cell, and on a whole lattice one snapshot of each edge too.
bool is_held_out(Index i, Index rows, Index j, Index columns) {
    const auto is_odd = [](Index k, Index count) {
        return count < 3 || (k % 2 == 1 && k + 1 < count);
    };
    const bool whole = rows == Side::kCells + 1 && columns == rows;
    const bool on_edge =
        (i == 0 && j == 1) || (i == 1 && j == 4) || (i == 4 && j == 3) || (i == 3 && j == 0);
    return (is_odd(i, rows) && is_odd(j, columns)) || (whole && on_edge);
}

// The widest gap between marks that has a line inside it.
double widest_cell(const std::vector<double>& axis, const std::vector<Index>& marks) {
    double widest = 0;
    for (Index k = 1; k < length(marks); ++k) {
        if (marks[k] - marks[k - 1] > 1)
            widest = std::max(widest, axis[marks[k]] - axis[marks[k - 1]]);
    }
    return widest;
}

// Where a line lies among the marks.
struct Place {
    Index low;
    Index high;
    double share;   // of the way from one to the other
    double spread;  // the product of the distances to both
};

std::vector<Place> places(const std::vector<double>& axis, const std::vector<Index>& marks,
                          Index end) {
    std::vector<Place> found;
    Index low = 0;
    for (Index line = marks[0]; line < end; ++line) {
        if (low + 1 < length(marks) && marks[low + 1] == line) ++low;
        const Index high = marks[low] == line ? low : low + 1;
        const double behind = axis[line] - axis[marks[low]];
        const double ahead = axis[marks[high]] - axis[line];
        found.push_back({low, high, behind > 0 ? behind / (behind + ahead) : 0, behind * ahead});
    }
    return found;
}

// In a narrower cell, a poor vector is still close enough to be looked at as a second one.
bool is_wide(double spread, double value) {
    return 2 * spread > tiles::kCrossingGap * value * value;
}

// Whether most of a unit vector lies among the directions that the basis takes from `node`.
bool holds(const Lattice::Node& node, const Vector& v) {
    double weight = 0;
    for (Index k = 0; k < node.taken && weight < tiles::kSharedWeight; ++k) {
        weight += squared(dot(node.snapshot->directions[k].vector, v));
    }
    return weight >= tiles::kSharedWeight;
}

}  // namespace

Lattice::Lattice(const Block& block, const Tile& tile, const Snapshots& snapshots,
                 const TileOptions& options)
    : block_(block),
      tile_(tile),
      options_(options),
      rows_(tile.rows.marks()),
      columns_(tile.columns.marks()) {
    for (Index i = 0; i < length(rows_); ++i) {
        for (Index j = 0; j < length(columns_); ++j) {
            const Index at = block.index(rows_[i], columns_[j]);
            nodes_.push_back(
                {at, &snapshots.at(at), is_held_out(i, length(rows_), j, length(columns_))});
        }
    }
    for (Index i = 0; i < length(rows_); ++i) {
        for (Index j = 0; j < length(columns_); ++j) choose_directions(i, j);
    }
    cells_.resize(nodes_.size());
    for (Index k = 0; k < length(nodes_); ++k)
        reconsider(k / length(columns_), k % length(columns_));
}

Complex<double> Lattice::centre() const {
    return (block_.point(nodes_.front().at) + block_.point(nodes_.back().at)) / 2.0;
}

double Lattice::radius() const { return std::abs(block_.point(nodes_.front().at) - centre()); }

double Lattice::reach() const {
    return std::hypot(widest_cell(block_.y, rows_), widest_cell(block_.x, columns_)) / 2;
}

double Lattice::square(Index i, Index j) const {
    return node(i, j).snapshot->value * node(i, j).snapshot->value;
}

// How far the squared value is above the lines between its neighbours, summed over both axes. An
// snapshot on the edge takes that of the next one in.
double Lattice::bulge(Index i, Index j) const {
    const auto along = [](const std::vector<double>& axis, const std::vector<Index>& marks, Index k,
                          auto value) {
        if (length(marks) < 3 || marks.back() - marks.front() <= Side::kCells) return 0.0;
        k = std::clamp<Index>(k, 1, length(marks) - 2);
        const double width = axis[marks[k + 1]] - axis[marks[k - 1]];
        const double share = width > 0 ? (axis[marks[k]] - axis[marks[k - 1]]) / width : 0;
        return value(k) - (1 - share) * value(k - 1) - share * value(k + 1);
    };
    return along(block_.y, rows_, i, [&](Index k) { return square(k, j); }) +
           along(block_.x, columns_, j, [&](Index k) { return square(i, k); });
}

// Where the surface is smooth, the middle of a cell bulges a quarter as much as a snapshot does
// over two cells. Where two singular values cross, it may bulge twice as much.
void Lattice::choose_directions(Index i, Index j) {
    Node& here = nodes_[i * length(columns_) + j];
    const Snapshot& snapshot = *here.snapshot;
    const double spread = std::pow(options_.slope * reach(), 2) + options_.extra_spread;
    double max_bulge = 0;
    for (Index p = std::max<Index>(i - 1, 0); p < std::min(i + 2, length(rows_)); ++p) {
        for (Index q = std::max<Index>(j - 1, 0); q < std::min(j + 2, length(columns_)); ++q) {
            max_bulge = std::max(max_bulge, bulge(p, q));
        }
    }
    const double edge = sqrt(square(i, j) + tiles::kTakenSpread * spread + 2 * max_bulge);
    here.next = snapshot.next;
    for (const Direction& direction : snapshot.directions) {
        if (direction.value > edge && here.taken > 0) {
            here.next = std::min(here.next, direction.value);
            break;
        }
        ++here.taken;
    }
    const double needed = square(i, j) * (1 - options_.rtol / 2) + spread + bulge(i, j) / 4;
    here.truncated = here.next * here.next < needed;
}

const Lattice::Cell& Lattice::cell(Index first) const {
    if (const auto& known = cells_[first]) return *known;
    const Index i = first / length(columns_);
    const Index j = first % length(columns_);
    const Index above = std::min(i + 1, length(rows_) - 1);
    const Index right = std::min(j + 1, length(columns_) - 1);
    const std::array corners{&node(i, j), &node(i, right), &node(above, j), &node(above, right)};
    Cell found{block_.point(corners[0]->at), block_.point(corners[3]->at), {}, {}, {}};
    for (int c = 0; c < 4; ++c) {
        const auto& directions = corners[c]->snapshot->directions;
        Index shared = 0;
        const auto holds_next = [&](const Node* other) {
            return other == corners[c] || holds(*other, directions[shared].vector);
        };
        while (shared < corners[c]->taken &&
               std::all_of(corners.begin(), corners.end(), holds_next))
            ++shared;
        const double next = corners[c]->next;
        const double value =
            shared < corners[c]->taken ? std::min(directions[shared].value, next) : next;
        found.unshared_squares[c] = value * value;
        found.unshared_logs[c] = std::log(value);
    }
    if (options_.complete) {
        const double least =
            *std::min_element(found.unshared_logs.begin(), found.unshared_logs.end());
        found.subharmonic.emplace(options_.eigenvalues, found.low, found.high,
                                  std::log(options_.norm) - least);
    }
    return cells_[first].emplace(std::move(found));
}

// Applies the rules of bound_ratio() for unshared values to the middle of a cell beside the node.
void Lattice::reconsider(Index i, Index j) {
    Node& here = nodes_[i * length(columns_) + j];
    const double spread = std::pow(options_.slope * reach(), 2);
    if (here.truncated ? !options_.complete : !is_wide(spread, here.snapshot->value)) return;
    const Index row = std::max<Index>(std::min(i, length(rows_) - 2), 0);
    const Index column = std::max<Index>(std::min(j, length(columns_) - 2), 0);
    const Cell& beside = cell(row * length(columns_) + column);
    const Index corner = 2 * (i - row) + (j - column);
    here.truncated =
        here.truncated || beside.unshared_squares[corner] < square(i, j) + spread + bulge(i, j) / 4;
    if (!here.truncated || !beside.subharmonic) return;
    const Complex<double> half = (beside.high - beside.low) / 2.0;
    const double dip = beside.subharmonic->depth(beside.low + half, 0.5, 0.5, squared(half));
    here.truncated = !(std::exp(beside.unshared_logs[corner] - dip) >
                       tiles::kRatioMargin * here.snapshot->value);
}

template <class Visit>
void Lattice::each_point(Visit visit) const {
    const auto rows = places(block_.y, rows_, tile_.rows.end());
    const auto columns = places(block_.x, columns_, tile_.columns.end());
    std::array<Between, Side::kCells + 1> line{};  // on each column of snapshots
    for (Index i = 0; i < length(rows); ++i) {
        const auto [low, high, share, spread] = rows[i];
        for (Index j = 0; j < length(columns_); ++j) {
            const auto between = [&, t = share](double first, double second) {
                return first + t * (second - first);
            };
            const double first = node(low, j).next;
            const double second = node(high, j).next;
            line[j] = {between(square(low, j), square(high, j)),
                       between(first * first, second * second),
                       spread,
                       0,
                       0,
                       0};
        }
        Index at = block_.index(rows_[0] + i, columns_[0]);
        for (const Place& column : columns) {
            const Between& left = line[column.low];
            const Between& right = line[column.high];
            const double t = column.share;
            visit(at++,
                  Between{(1 - t) * left.square + t * right.square,
                          (1 - t) * left.next_square + t * right.next_square,
                          spread + column.spread, low * length(columns_) + column.low, t, share});
        }
    }
}

void Lattice::interpolate() const {
    each_point([&](Index at, const Between& between) { block_.values[at] = sqrt(between.square); });
}

// Below 1 where the vectors that the basis lacks, or holds poorly, lose against the point's value.
double Lattice::bound_ratio(Index at, const Between& between) const {
    const double value = block_.values[at];
    const double spread = options_.slope * options_.slope * between.spread;
    const double needed = value * value * (1 - options_.rtol / 2) - between.square + spread;
    const auto share_of = [&](double need, double next_square) {
        return need / std::max(next_square - between.square, 1e-300);
    };
    double found =
        tiles::kRoomMargin * share_of(needed + options_.extra_spread, between.next_square);
    if (found <= 1 && is_wide(spread, value)) {
        const double unshared =
            bilinear(cell(between.cell).unshared_squares, between.across, between.up);
        found = std::max(found, share_of(needed, unshared));
    }
    if (found <= 1 || !options_.complete) return found;
    const Cell& here = cell(between.cell);
    const double dip = here.subharmonic ? here.subharmonic->depth(block_.point(at), between.across,
                                                                  between.up, between.spread)
                                        : 0;
    return tiles::kRatioMargin * value *
           std::exp(dip - bilinear(here.unshared_logs, between.across, between.up));
}

Index Lattice::reject_unbounded() const {
    std::pair<double, Index> worst{-std::numeric_limits<double>::infinity(), -1};
    each_point([&](Index at, const Between& between) {
        if (const double found = bound_ratio(at, between); !(found <= 1)) {
            block_.values[at] = Block::kUnsolved;
        } else if (between.spread > 0) {
            worst = std::max(worst, {found, at});
        }
    });
    return worst.second;
}

}  // namespace fastpade
