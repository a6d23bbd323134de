// Generalised least squares for lines that several signals share: the sum of |W (x - V weights)|^2.
#pragma once

#include "hankel/lines.hpp"
#include "noise/whitening.hpp"

namespace fastpade {

// Signals of one length, as columns, that have the same kind of noise.
struct SignalGroup {
    Dense<double> signals;
    Whitening whitening;
};

enum class PoleRange : std::int8_t { kAny, kDecaying, kReal };

// The largest radius of a decaying pole. Its modulus cannot round to more than 1.
inline constexpr double kRim = 1 - 2 * kEpsilon<double>;

struct Constraints {
    PoleRange range = PoleRange::kAny;
    bool offset = false;  // the first pole stays where it is
};

// The Gram matrix of W V or, with `slopes`, of W [V, diag(n) V].
Dense<double> whitened_gram(const Whitening& whitening, const Values<double>& poles, bool slopes);

// As `refine`, from poles that obey the constraints. The weights and the whitened residuals of
// the signals follow each other in the result.
Lines<double> refine_weighted(const std::vector<SignalGroup>& groups, Values<double> poles,
                              Constraints constraints, double tolerance, Index steps);

// The signals less their lines, one after another; zero where a sample is missing.
Values<double> unwhitened_residual(const std::vector<SignalGroup>& groups,
                                   const Values<double>& poles, const Values<double>& weights);

}  // namespace fastpade
