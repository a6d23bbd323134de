// The peaks of a residual, for lines that have a basis of their own.
#pragma once

#include "select/model.hpp"

namespace fastpade::selection {

// As residual_peaks(). Each gain allows for the lines of `fit` making way, so the neighbours of
// those lines, and decays that hide behind them, are peaks too. In time, no filter turns by more
// than `highest` a step.
std::vector<Peak> basis_peaks(const Model& model, const Candidate& fit, Index count, double least,
                              double highest = kPi);

}  // namespace fastpade::selection
