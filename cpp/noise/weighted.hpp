// Generalised least squares for lines that several signals share: the sum of |W (x - V weights)|^2.
#pragma once

#include <memory>

#include "hankel/lines.hpp"
#include "noise/basis.hpp"
#include "noise/whitening.hpp"

namespace fastpade {

// Signals of one length, as columns, that have the same kind of noise.
struct SignalGroup {
    Dense<double> signals;
    Whitening whitening;
    std::shared_ptr<const Basis> basis{};  // none for the powers of the poles
};

enum class PoleRange : std::int8_t { kAny, kDecaying, kReal, kUndamped };

// The largest radius of a decaying pole. Its modulus cannot round to more than 1.
inline constexpr double kMaxRadius = 1 - 2 * kEpsilon<double>;

struct Constraints {
    PoleRange range = PoleRange::kAny;
    Index held = 0;  // so many poles, from the first, stay where they are
};

// The Gram matrix of W V or, with `slopes`, of W [V, diag(n) V].
Dense<double> whitened_gram(const Whitening& whitening, const Values<double>& poles, bool slopes);
Dense<double> whitened_gram(const SignalGroup& group, const Values<double>& poles, bool slopes);

// Whether the squares of a line's samples stay within the range of doubles.
bool is_in_range(const SignalGroup& group, Complex<double> pole);

// As `refine`, from poles that obey the constraints. The weights and the whitened residuals of
// the signals follow each other in the result.
Lines<double> refine_weighted(const std::vector<SignalGroup>& groups, Values<double> poles,
                              Constraints constraints, double tolerance, Index steps);

// The delay of each trace of a sweep that suits `poles` best. The weights and residuals of
// refine_weighted() are those of the traces with that delay taken out.
std::vector<double> sweep_delays(const std::vector<SignalGroup>& groups,
                                 const Values<double>& poles);

// The signals less their lines, one after another; zero where a sample is missing. It knows no
// delay.
Values<double> unwhitened_residual(const std::vector<SignalGroup>& groups,
                                   const Values<double>& poles, const Values<double>& weights);

}  // namespace fastpade
