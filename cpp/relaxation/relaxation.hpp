// Distributions of relaxation times: masses on a grid that is even in the logarithm of the time.
#pragma once

#include "support/types.hpp"

namespace fastpade::relaxation {

// Tables are stored by rows.
struct Kernel {
    Index samples;
    Index points;                    // of the grid
    std::vector<double> directions;  // orthonormal rows that span every decay, and a constant
    std::vector<double> decays;      // a row for each direction: its part in each point's decay
};

struct Distribution {
    std::vector<double> masses;
    double offset;     // that the curve decays to
    double noise;      // the deviation that the unregularised fit leaves
    bool is_of_pools;  // or else it is the smoothest that the noise allows
};

// Of each row of `curves`, which fall. With `try_pools` a few pools are taken where they suffice.
std::vector<Distribution> distributions(const Kernel& kernel, const std::vector<double>& curves,
                                        bool try_pools);

}  // namespace fastpade::relaxation
