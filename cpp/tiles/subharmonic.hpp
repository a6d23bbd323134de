// How far the eigenvalues can pull a singular value below its geometric interpolant in one cell.
//
// The resolvent times the factors z - lambda of the eigenvalues is analytic, so the logarithm of
// its norm is subharmonic, on any subspace. The logarithm of a singular value therefore dips only
// as the terms log|z - lambda| do. Any of them may belong to it, so each counts where it is below
// its own bilinear interpolant.
#pragma once

#include <array>

#include "support/types.hpp"

namespace fastpade {

// Values at the corners of a cell, by rows.
using Corners = std::array<double, 4>;

// Their interpolant, at these shares of the way across and up.
inline double bilinear(const Corners& at, double across, double up) {
    return (1 - up) * ((1 - across) * at[0] + across * at[1]) +
           up * ((1 - across) * at[2] + across * at[3]);
}

class SubharmonicBound {
   public:
    // For the cell with these opposite corners, and singular values within exp(-range) of the norm.
    SubharmonicBound(const Values<double>& eigenvalues, Complex<double> low, Complex<double> high,
                     double range) {
        double nearest = 0;  // the largest term of the curvature
        const Complex<double> half = (high - low) / 2.0;
        for (const Complex<double> lambda : eigenvalues) {
            const Complex<double> apart = lambda - low - half;
            const double square =
                squared(Complex<double>(std::max(abs(apart.real()) - half.real(), 0.0),
                                        std::max(abs(apart.imag()) - half.imag(), 0.0)));
            if (square > kNear * kNear * squared(half)) {
                curvature_ += 1 / square;
                nearest = std::max(nearest, 1 / square);
                continue;
            }
            const auto log_at = [&](double x, double y) { return log_distance({x, y}, lambda); };
            near_.push_back({lambda,
                             {log_at(low.real(), low.imag()), log_at(high.real(), low.imag()),
                              log_at(low.real(), high.imag()), log_at(high.real(), high.imag())}});
        }
        // However many they are: a positive harmonic function on a disc bends no more (Harnack).
        curvature_ = std::min(curvature_, 4 * std::max(range, 1.0) * nearest);
    }

    // In the logarithm, at the point z that lies these shares of the way across and up.
    [[nodiscard]] double depth(Complex<double> z, double across, double up, double spread) const {
        double sum = curvature_ * spread / 2;
        for (const auto& [lambda, logs] : near_) {
            sum += std::max(bilinear(logs, across, up) - log_distance(z, lambda), 0.0);
        }
        return sum;
    }

   private:
    // Beyond this many half-diagonals, a term is bounded by its second derivative.
    static constexpr double kNear = 1.5;

    struct Term {
        Complex<double> lambda;
        Corners logs;
    };

    static double log_distance(Complex<double> z, Complex<double> lambda) {
        return std::log(squared(z - lambda) + 1e-300) / 2;
    }

    std::vector<Term> near_;
    double curvature_ = 0;
};

}  // namespace fastpade
