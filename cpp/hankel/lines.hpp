// Fitting lines to a signal: x[n] = sum(weights * poles^n). Samples are scaled to about 1.
#pragma once

#include "support/types.hpp"

namespace fastpade {

template <class T>
struct Lines {
    Values<T> poles;
    Values<T> weights;
    Values<T> residual;
    T misfit = 0;  // the squared norm of the residual
    bool converged = true;
};

enum class Method : std::int8_t { kHsvd, kHtls, kForward, kBackward, kLikelihood };

// The misfit that rounding errors alone can leave.
template <class T>
double rounding_misfit(const Values<T>& x, double unit = static_cast<double>(epsilon<T>())) {
    double energy = 0;
    for (const auto& sample : x) energy += squared(rounded(sample));
    return energy * std::pow(128 * unit, 2);
}

enum class Projection : std::int8_t {
    kUsual,     // For real samples, poles and weights are made exact conjugate pairs.
    kUnpaired,  // The poles stay as they are.
    // A large ill-conditioned problem is spared its QR: the weights may then fall short of the
    // optimum, but the residual is theirs.
    kRough
};

// The least-squares weights of given poles.
template <class T>
Lines<T> project(const Values<T>& x, Values<T> poles, Projection how = Projection::kUsual);

// Moves the poles downhill to the maximum of the likelihood, by variable projection, until a
// step gains less than `tolerance` times the variance of the residual, or for `steps` steps.
template <class T>
Lines<T> refine(const Values<T>& x, Values<T> poles, double tolerance, Index steps);

// From poles near that maximum to all the digits of T, by Newton's method. Where it does not
// converge, the best poles come back, flagged.
template <class T>
Lines<T> newton(const Values<T>& x, Values<T> poles);

// From lines that fit clean samples in double-double to those that fit them in Multiple. If there
// are none, or they come too slowly, the result is empty and flagged.
Lines<Multiple> lift(const Values<Multiple>& x, Values<Multiple> poles, Values<Multiple> weights);

// A gain this small moves no parameter by more than a few hundredths of its standard error.
inline constexpr double kFineTolerance = 1e-3;
inline constexpr Index kMaxSteps = 500;

// At most `order` lines; fewer if the signal has a lower numerical rank. The Hankel matrix of the
// samples has so many `rows`, from order + 1 to len(x) - order; 0 leaves that to the method.
template <class T>
Lines<T> estimate(const Values<T>& x, Method method, Index order, Index rows = 0);

}  // namespace fastpade
