// Newton's method on the logarithms of the poles, with the weights projected out. On noisy samples
// Gauss-Newton gains a fixed number of digits a step, and this doubles them.
#include "hankel/lines.hpp"
#include "hankel/vandermonde.hpp"
#include "linalg/cholesky.hpp"
#include "support/control.hpp"
#include "support/precision.hpp"

namespace fastpade {
namespace {

// From one digit to thousands, with some to spare for a slow start.
constexpr int kMaxNewtonSteps = 40;

// The change in the logarithm of each pole; empty where the misfit is not convex.
template <class T>
Values<T> newton_step(const Lines<T>& lines) {
    const Index count = length(lines.poles);
    const Vandermonde<T> v(lines.poles, length(lines.residual));
    const auto moment = v.template moments<3>();
    const Cholesky<T> gram(moment[0]);
    if (!gram.definite()) return {};
    Values<T> ramped = lines.residual;
    const auto next_moment = [&] {
        for (Index n = 0; n < length(ramped); ++n) ramped[n] *= T(n);
        return v.adjoint_times(pack(ramped.data(), length(ramped)));
    };
    const Column<T> gradient = next_moment();
    const Column<T> bend = next_moment();

    // With D = diag(n) V, P the projector off V and t = weights * d(log poles), the step solves
    // D^H P D t - conj(t / weights) V^H diag(n^2) r = D^H r. The terms left out vanish at the
    // optimum. With its conjugate, that is one Hermitian system in t and conj(t).
    Matrix<T> system = Matrix<T>::Zero(2 * count, 2 * count);
    Column<T> right(2 * count);
    for_each_index<T>(count, 8 * count * count, [&](Index j) {
        const Column<T> along = gram.solve(moment[1].col(j));
        for (Index i = j; i < count; ++i) {
            system(i, j) = moment[2](i, j) - moment[1].col(i).dot(along);
            system(count + i, count + j) = std::conj(system(i, j));
        }
        system(count + j, j) = -std::conj(bend[j]) / lines.weights[j];
        right[j] = gradient[j];
        right[count + j] = std::conj(gradient[j]);
    });
    const Cholesky<T> hessian(std::move(system));
    if (!hessian.definite()) return {};
    const Column<T> t = hessian.solve(right);
    Values<T> moves(count);
    for (Index k = 0; k < count; ++k) moves[k] = t[k] / lines.weights[k];
    return std::all_of(moves.begin(), moves.end(), is_finite<T>) ? moves : Values<T>();
}

}  // namespace

template <class T>
Lines<T> newton(const Values<T>& x, Values<T> poles) {
    const FlushSubnormals flush;
    Lines<T> lines = project(x, std::move(poles));
    if (lines.poles.empty()) return lines;
    // Rounding moves the misfit by this much, which hides the gain of the last steps.
    const T blur = sqrt(lines.misfit * view(x).squaredNorm()) * (1024 * epsilon<T>());
    T previous = 1;  // the largest squared move
    for (int iteration = 0; iteration < kMaxNewtonSteps; ++iteration) {
        checkpoint();
        const Values<T> moves = newton_step(lines);
        if (moves.empty()) break;
        T size = 0;
        Values<T> moved = lines.poles;
        const Complex<T> two(T(2));
        for (Index k = 0; k < length(moves); ++k) {
            size = std::max(size, squared(moves[k]));
            moved[k] *= (two + moves[k]) / (two - moves[k]);  // about exp(move)
        }
        // Steps that have stopped shrinking, past half the digits, are rounding errors.
        if (size < epsilon<T>() && !(size * 16 < previous)) return lines;
        Lines<T> trial = project(x, std::move(moved));
        if (!(trial.misfit <= lines.misfit + blur)) {
            if (size < epsilon<T>()) return lines;
            break;
        }
        lines = std::move(trial);
        if (size <= epsilon<T>() * epsilon<T>()) return lines;
        previous = size;
    }
    lines.converged = false;
    return lines;
}

template Lines<Real> newton(const Values<Real>&, Values<Real>);

}  // namespace fastpade
