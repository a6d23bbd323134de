// The check that a cluster of lines is not one line with a Gaussian envelope or a chirp.
#pragma once

#include "select/model.hpp"

namespace fastpade::selection {

// The line that explains the samples as well as some cluster of the lines of `fit` does, if any.
std::optional<CurvedLine> curved_line_like(const Model& model, const Candidate& fit);

}  // namespace fastpade::selection
