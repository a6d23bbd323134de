// The discrete Laplacian of the logarithmic potential of poles.
#pragma once

#include "support/types.hpp"

namespace fastpade {

// Points j hx + i hy, in units that make the larger step 1.
struct Lattice {
    Index rows;
    Index cols;
    double hx;
    double hy;
};

// The number of poles in each cell, by rows: hx hy / (4 pi) times the compact nine-point
// Laplacian of sum(log(|z - pole|^4 + softening^4) / 2).
std::vector<double> smooth_counts(const Values<double>& poles, Lattice lattice, double softening,
                                  Index threads);

}  // namespace fastpade
