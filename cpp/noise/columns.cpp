#include "noise/columns.hpp"

#include "linalg/least_squares.hpp"

namespace fastpade {

Packed<double> whitened(const SignalGroup& group, const Values<double>& x) {
    if (group.whitening.is_identity() && !(group.basis && group.basis->has_correlations()))
        return pack(x.data(), length(x));
    Values<double> levelled(x.size());
    group.whitening.apply(x.data(), levelled.data(), length(x));
    if (!group.basis || !group.basis->has_correlations()) return pack(levelled.data(), length(x));
    const Column<double> white =
        view(group.basis->decorrelation).triangularView<Eigen::Lower>() * view(levelled);
    return pack(white.data(), length(x));
}

Values<double> whitened_adjoint(const SignalGroup& group, const Complex<double>* residual) {
    Values<double> levelled(residual, residual + group.signals.rows);
    if (group.basis->has_correlations()) {
        const Column<double> white = view(levelled);
        view(levelled) =
            view(group.basis->decorrelation).triangularView<Eigen::Lower>().adjoint() * white;
    }
    Values<double> back_projected(levelled.size());
    group.whitening.apply_adjoint(levelled.data(), back_projected.data());
    return back_projected;
}

Values<double> line_samples(const Basis& basis, Complex<double> pole, Index k) {
    const std::vector<double>& points = basis.points;
    Values<double> line(points.size(), 1.0);
    const double growth = std::log(std::max(std::abs(pole), std::numeric_limits<double>::min()));
    const double angle = std::arg(pole);
    if (k < basis.background) {
        for (Index power = 0; power < k; ++power) {
            for (Index n = 0; n < length(line); ++n) line[n] *= 2 * points[n];
        }
    } else if (basis.is_sweep()) {
        for (Index n = 0; n < length(line); ++n) {
            const double detuning = points[n] - angle;
            const double square = growth * growth + detuning * detuning + 1e-40;
            line[n] = {-growth / square, -detuning / square};
        }
    } else if (basis.is_even()) {
        for (Index n = 1; n < length(line); ++n) line[n] = line[n - 1] * pole;
    } else {
        for (Index n = 0; n < length(line); ++n) {
            const double height = std::exp(growth * points[n]);
            line[n] = angle == 0 ? height : std::polar(height, angle * points[n]);
            if (pole.imag() == 0) line[n].imag(0);
        }
    }
    return line;
}

std::vector<Packed<double>> whitened_columns(const SignalGroup& group, const Values<double>& poles,
                                             bool slopes) {
    const Basis& basis = *group.basis;
    const Index count = length(poles);
    std::vector<Packed<double>> columns(slopes ? 2 * count : count);
    for (Index k = 0; k < count; ++k) {
        checkpoint();
        Values<double> line = line_samples(basis, poles[k], k);
        columns[k] = whitened(group, line);
        if (!slopes) continue;
        for (Index n = 0; n < length(line); ++n) {
            line[n] *= k < basis.background ? 0 : basis.is_sweep() ? line[n] : basis.points[n];
        }
        columns[count + k] = whitened(group, line);
    }
    return columns;
}

std::vector<Packed<double>> tangent_space(const SignalGroup& group, const Values<double>& poles,
                                          Index held) {
    std::vector<Packed<double>> columns = whitened_columns(group, poles, true);
    const auto slopes = columns.begin() + length(poles);
    columns.erase(slopes, slopes + held);
    return PackedQr<double>(std::move(columns)).basis();
}

}  // namespace fastpade
