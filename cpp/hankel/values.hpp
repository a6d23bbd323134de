// What a result computes from its lines when it is asked, in Multiple.
#pragma once

#include "support/multiple_complex.hpp"

namespace fastpade {

// sum(weights z / (z - poles)) at each point z.
Values<Multiple> fraction_sums(const Values<Multiple>& poles, const Values<Multiple>& weights,
                               const Values<Multiple>& points);

// sum(weights poles^n) for n below `size`.
Values<Multiple> line_sums(const Values<Multiple>& poles, const Values<Multiple>& weights,
                           Index size);

// F with F F^H = inv(J^H J), for J = [V, diag(n) V] and V[n, k] = poles[k]^n below n = `size`. It
// is empty where J^H J is singular at this precision.
Dense<Multiple> covariance_factor(const Values<Multiple>& poles, Index size);

}  // namespace fastpade
