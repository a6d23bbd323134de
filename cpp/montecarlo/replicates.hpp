// The kernel of the compiled replicate loops for Pade poles. They call it by address.
#pragma once

#include "support/types.hpp"

namespace fastpade {

// A multiple of the lanes of every instruction set: fewer replicates leave some idle.
inline constexpr Index kReplicateBatch = 8;

// All the Pade poles of `count` signals of 2 * order samples; NaN for one that fails.
void replicate_poles(Index order, const Complex<double>* samples, Index count,
                     Complex<double>* poles) noexcept;

}  // namespace fastpade
