// Poles that signals share (Van Huffel, Wang, Vanhamme and Mastronardi).
#include "hankel/subspace.hpp"
#include "select/select.hpp"
#include "support/matrix.hpp"

namespace fastpade {

Values<double> aligned_sum(const Dense<double>& signals) {
    // With all the samples in one column, a signal's Hankel matrix is that signal.
    Subspace<double> components(signals, signals.rows);
    components.converge(1);
    const Dense<double> shape = components.basis(1);
    Column<double> sum = Column<double>::Zero(signals.rows);
    for (Index s = 0; s < signals.cols && shape.cols > 0; ++s) {
        const Complex<double> score = view(shape).col(0).dot(view(signals).col(s));
        if (score != 0.0) sum += view(signals).col(s) * (std::conj(score) / std::abs(score));
    }
    return {sum.begin(), sum.end()};
}

Lines<double> shared_poles(const Dense<double>& signals, bool summed, Index order, Index rows) {
    Dense<double> sum(signals.rows, 1);
    if (summed) sum.data = aligned_sum(signals);
    Subspace<double> subspace(summed ? sum : signals,
                              rows > 0 ? rows : std::max((signals.rows + 1) / 2, order + 1));
    Lines<double> lines;
    lines.converged = order == 0 || subspace.converge(order);
    lines.poles = subspace.poles(order, true);
    return lines;
}

}  // namespace fastpade
