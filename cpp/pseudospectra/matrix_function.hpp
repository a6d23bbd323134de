// The smallest singular value of sum(f[k] A[k]), for many sets of coefficients f.
#pragma once

#include "pseudospectra/sweep.hpp"

namespace fastpade {

// Matrices with one skyline: full, a band, or the staircase of a reduced basis. Column j holds the
// rows from tops[j] to before ends[j]. Neither list falls, tops[j] <= j < ends[j], and the skyline
// has room for the fill of a QR factorisation: tops[c] <= j wherever a column c > j has an entry
// above ends[j].
struct Terms {
    std::vector<Index> tops;
    std::vector<Index> ends;
    Dense<double> entries;  // column after column of the skyline, with a row for each matrix
    // Whether the sum is the upper triangle of T^H T, and not T. The skyline is then that triangle.
    bool is_gram = false;
};

// `coefficients` has a column for each point.
Sweep<double> function_sweep(const Terms& terms, const Dense<double>& coefficients,
                             SweepOptions options);

}  // namespace fastpade
