// The discrete Laplacian of the logarithmic potential of poles.
#pragma once

#include "support/types.hpp"

namespace fastpade {

// Points j hx + i hy, in units that make the larger step 1.
struct CellLattice {
    Index rows;
    Index cols;
    double hx;
    double hy;
};

// A pole leaves a share (softening / r)^4 of its mass beyond r steps: here about 2e-9.
inline constexpr double kDensityRadius = 96;

// The number of poles in each cell, by rows: hx hy / (4 pi) times the compact nine-point
// Laplacian of sum(log(|z - pole|^4 + softening^4) / 2). Poles that are not finite are ignored.
std::vector<double> smooth_counts(const Values<double>& poles, CellLattice lattice,
                                  double softening, Index threads);

inline constexpr int kWindowMultiple = 8;
inline constexpr int kMomentDegree = 5;
inline constexpr int kMoments = (kMomentDegree + 1) * (kMomentDegree + 2) / 2;

// The boxes between lattice points: `boxes` of them along one axis, of which `margin` come before
// the first point. Each lies in the middle of a `window` of points.
struct BoxAxis {
    Index boxes;
    Index margin;
    Index window;
};

// The part of smooth_counts() that each pole gives to the inner points of its box's window. For the
// rest, `moments` receives for each box the sums of P_a(u) P_b(v) over its poles, where u and v
// run from -1 to 1 across and up the box, and P are Legendre's polynomials. It is indexed by
// (a, b), for a + b <= kMomentDegree with b running fastest, then by row and column, and must be
// zeros at first.
std::vector<double> near_counts(const Complex<double>* poles, Index count, CellLattice lattice,
                                double softening, BoxAxis up, BoxAxis across, float* moments,
                                Index threads);

}  // namespace fastpade
