// The score of lines and noise: minus the logarithm of their evidence, by Laplace's method.
//
// For N complex samples with the correlations C and the variance v, and up to a constant, it is
//
//     misfit / v + N log v + log det C + log det(I + P J^H inv(C) J P / v) + penalties.
//
// J is the Jacobian in the weights and the logarithms of the poles, and P holds the widths of
// their priors. Each line sets its own: the size of its weights, and the width of its peak. It
// is penalised for the choice of that peak among all those that the band has room for. The same
// formula on the conjugate pairs of real samples gives twice their score.
#pragma once

#include "select/model.hpp"

namespace fastpade::selection {

Candidate scored(const Model& model, Lines<double> lines, SharedNoise noise);

// The score of `poles` as they are.
inline Candidate projected(const Model& model, const Values<double>& poles,
                           const SharedNoise& noise) {
    return scored(model, model.descend(poles, *noise, 0, 0), noise);
}

// What a line of this width must gain to lower the score, roughly and for each of its poles.
double threshold_gain(const Model& model, double width);

// The score of a lone, undamped line beyond its gain, where the logarithm of that gain is large.
double strong_line_cost(const Model& model, double log_gain);

// Whether the rounding of the samples or of the arithmetic explains all that `fit` leaves.
bool is_clean(const Model& model, const Candidate& fit);

}  // namespace fastpade::selection
