// Which of many small diagonal blocks gives sigma_min of their direct sum.
#pragma once

#include "support/types.hpp"

namespace fastpade {

// `count` upper triangular pencils S - z T of one `order`, each stored by rows. T is null for the
// identity. The entries are about 1 or less.
struct SmallBlocks {
    const Complex<double>* s;
    const Complex<double>* t;
    Index count;
    Index order;
};

// For each point, the likeliest among the blocks whose sigma_min is below its `ceiling`, or -1.
std::vector<Index> lower_blocks(SmallBlocks blocks, const Values<double>& points,
                                const std::vector<double>& ceilings, Index threads);

}  // namespace fastpade
