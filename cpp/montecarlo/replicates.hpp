// Kernels for the compiled replicate loops, which call them by address. They take plain
// arrays, never throw, and mark a failed replicate by NaN.
#pragma once

#include "support/types.hpp"

namespace fastpade {

// How many replicates replicate_poles() takes at once at its best speed.
inline constexpr Index kReplicateBatch = 8;

// All the Pade poles of `count` signals of 2 * order samples.
void replicate_poles(const Complex<double>* samples, Index count, Index order,
                     Complex<double>* poles) noexcept;

// One fit. `lines` holds `order` poles to start from, for the likelihood method, and receives
// `order` poles and then `order` weights.
void replicate_fit(const Complex<double>* samples, Index size, Index method, Index order,
                   Complex<double>* lines) noexcept;

}  // namespace fastpade
