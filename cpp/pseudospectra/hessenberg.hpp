// Inverse Lanczos in Multiple on a Hessenberg form, whose solves run on vector lanes.
#pragma once

#include "long/kernels.hpp"
#include "pseudospectra/sweep.hpp"
#include "support/precision.hpp"

namespace fastpade {

using MakeShiftedSolver = decltype(&lanes::shifted_solver);

// For H - z T, as `make_solver` takes them.
Sweep<Multiple> hessenberg_sweep(MakeShiftedSolver make_solver, const lanes::Numbers& h,
                                 const lanes::Numbers& t, const Values<Multiple>& points,
                                 const SweepOptions& options);

}  // namespace fastpade
