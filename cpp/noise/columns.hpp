// The whitened lines of a group that has a basis, as explicit columns.
#pragma once

#include "noise/weighted.hpp"
#include "support/packed.hpp"

namespace fastpade {

// W x, for samples x of the group.
Packed<double> whitened(const SignalGroup& group, const Values<double>& x);

// W^H r, for a whitened residual r.
Values<double> whitened_adjoint(const SignalGroup& group, const Complex<double>* residual);

// The samples of the line with this pole, which is line k of a fit. A real pole has a real line
// at any times.
Values<double> line_samples(const Basis& basis, Complex<double> pole, Index k);

// W V or, with `slopes`, W [V, D], where D is the derivative in the logarithms of the poles.
std::vector<Packed<double>> whitened_columns(const SignalGroup& group, const Values<double>& poles,
                                             bool slopes);

// An orthonormal basis of all that the lines can follow by small changes. The first `held` poles
// cannot move.
std::vector<Packed<double>> tangent_space(const SignalGroup& group, const Values<double>& poles,
                                          Index held);

}  // namespace fastpade
