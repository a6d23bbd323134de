// The tuned constants of the tiles. benchmarks/test_large_sweeps.py measures the speed that they
// give, and tests/pseudospectra/test_tiles.py the errors.
#pragma once

#include "support/types.hpp"

namespace fastpade::tiles {

// Shares of a tile's tolerance.

// For the snapshots and the probes, which all else is measured against.
inline constexpr double kSolveShare = 0.1;
// For the basis without the held-out snapshots, at those. This check only spares the work on a
// tile that must fail: the whole basis is a hundred times more accurate or so, and the probes
// decide.
inline constexpr double kCheckShare = 30;
// For the finished values, at the probes.
inline constexpr double kProbeShare = 0.2;
// For the parts of the snapshots' vectors that the basis leaves out.
inline constexpr double kDropShare = 0.2;
// For the evaluation of the small pencil, by smaller tiles or point by point.
inline constexpr double kInnerShare = 0.25;

// What is trusted.

// Near the rounding floor, a product with A - z B cannot resolve the value.
inline constexpr double kMinFloors = 64;
// A second singular value is looked at if its square is above the first one's by less than a poor
// vector could err, which is twice the spread of lattice.hpp: but within these shares of the first.
inline constexpr double kMinCrossingGap = 0.05;
inline constexpr double kCrossingGap = 0.2;
// The estimate of its error must then be this many times less than the gap. Estimates fall short
// where singular values crowd, so a narrow gap needs the larger margin.
inline Vec crossing_margin(Vec gap) { return 20 - 16 / kCrossingGap * gap; }
// So that it is still there, smaller tiles add this share of a tile's spread to their own.
inline constexpr double kCrossingSpread = 0.1;
// After a probe that fails, the points that may be near its share are rejected, this often at most.
inline constexpr double kRejectMargin = 4;
inline constexpr int kProbeRounds = 4;
// No basis is tried if more than this share of the snapshots seem to give too few singular vectors.
inline constexpr double kMaxTruncated = 0.25;
// A vector outside the basis must lose by this factor, so that the best one is mostly inside.
inline constexpr double kRoomMargin = 1.5;
// Or, where all the eigenvalues are known, its value must be this many times higher.
inline constexpr double kRatioMargin = 1.5;
// A corner of a cell shares a vector if this much of its weight is in that corner's own.
inline constexpr double kSharedWeight = 0.2;
// The chance that a snapshot overlooks a singular value at the edge of its window.
inline constexpr double kHiddenRisk = 1e-3;

// The singular vectors of a snapshot.

// The squared singular values that a basis takes reach this many spreads above the least.
inline constexpr double kTakenSpread = 1.6;

// The singular values that a snapshot looks for: enough for a crossing in a cell beside it.
inline double snapshot_window(double value, double reach) {
    return sqrt(value * value + 1.5 * value * reach + 2 * reach * reach);
}

// If that window holds more than this many, and the ratio may serve, it ends at this multiple.
inline constexpr Index kCrowded = 2;
inline constexpr double kWindowRatio = 3.3;

// The error of a singular value is about the square of the residual, over the gap.
inline double direction_residual(double rtol, double relative_window) {
    return 0.3 * sqrt(rtol * std::min(relative_window, 1.0));
}

inline Index steps_for_directions(Index steps_for_value, Index directions) {
    return steps_for_value * 3 / 2 + 2 * directions + 10;
}

// A snapshot that has not found its value by then no longer orthogonalises its vectors.
inline constexpr Index kOrthogonalSteps = 24;

// The complex numbers that the vectors of a snapshot, or those of a basis, may take: 1 GiB.
inline constexpr Index kMaxEntries = Index{1} << 26;

inline Index max_snapshot_steps(Index size) {
    return std::clamp<Index>(kMaxEntries / (2 * size), 8, std::min<Index>(4 * size + 60, 1000));
}

// Costs, in operations of the dense kernel.

// The test of convergence in one step of Lanczos.
inline constexpr double kStepOverhead = 4000;
// The steps that a small pencil usually takes at most.
inline constexpr double kSmallSteps = 10;
// Finding the Ritz vectors of a snapshot, and setting a tile up.
inline constexpr double kSnapshotOverhead = 3e5;
inline constexpr double kTileOverhead = 1e6;
// The share of the candidates that a basis usually keeps.
inline constexpr double kKeptShare = 0.6;
// Halving a tile lowers the error of its check by less than this factor.
inline constexpr double kHalvingGain = 40;
// Tiles within a tile seldom fail, so they need promise less.
inline constexpr double kInnerPayoff = 1.5;
// What halving a tile saves a point, as a share of solving it in the whole tile's pencil.
inline constexpr double kShrinkShare = 0.3;
// The share of a basis that a quarter of its tile usually needs.
inline constexpr double kQuarterShare = 0.6;

}  // namespace fastpade::tiles
