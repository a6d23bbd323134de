// Iterative refinement of lines that leave nothing of their signal. Only the residual needs every
// digit: the corrections come from one QR of the Jacobian in double precision, and each gains as
// many digits as that has to spare.
#include "hankel/lines.hpp"
#include "hankel/vandermonde.hpp"
#include "linalg/least_squares.hpp"
#include "support/precision.hpp"

namespace fastpade {
namespace {

// In units of epsilon: samples that were rounded to as many decimals leave less than this.
constexpr double kRoundingResidual = 32;
// Where a correction gains less than this factor, the estimator itself is the faster way.
constexpr double kMinGain = 1e3;
// A residual is computed to this many bits beyond the size that the last one had.
constexpr int kBitsAhead = 120;

// The derivatives by each weight, and then by weight times the logarithm of each pole.
Columns<double> jacobian(const Values<Multiple>& poles, Index size) {
    Values<double> near(poles.size());
    std::transform(poles.begin(), poles.end(), near.begin(), rounded<Multiple>);
    const Vandermonde<double> v(near, size);
    Columns<double> columns(2 * near.size());
    Values<double> ramped(size);
    for (Index k = 0; k < length(near); ++k) {
        columns[k] = v.column(k);
        unpack(columns[k], size, ramped.data());
        for (Index n = 0; n < size; ++n) ramped[n] *= static_cast<double>(n);
        columns[length(near) + k] = pack(ramped.data(), size);
    }
    return columns;
}

}  // namespace

Lines<Multiple> lift(const Values<Multiple>& x, Values<Multiple> poles, Values<Multiple> weights) {
    const Index count = length(poles);
    const int bits = Precision::bits();
    const Packed<Multiple> samples = pack(x.data(), length(x));
    const Multiple enough = sqrt(energy(samples)) * (kRoundingResidual * epsilon<Multiple>());
    const PackedQr<double> qr(jacobian(poles, length(x)));
    Values<double> scaled(x.size());
    // The lines come from double-double.
    Multiple previous = kMinGain * kMinGain * kEpsilon<DoubleDouble>;
    for (bool last = false; !last;) {
        Packed<Multiple> residual = samples;
        const int reached = static_cast<int>(-log_of(previous) / std::log(2.0));
        const int working = std::min(reached + kBitsAhead, bits);
        {
            const Precision fewer(working);
            Vandermonde<Multiple>(poles, length(x)).subtract_from(residual, weights);
        }
        const Multiple size = sqrt(energy(residual));
        last = working == bits && size <= enough;
        if (!last && !(size * kMinGain <= previous)) return {{}, {}, {}, 0, false};
        // A residual that vanishes in fewer bits than all says only that more are needed.
        previous = std::max(size, ldexp(1, -working));
        if (size.is_zero()) continue;
        scale(residual, 1 / size);
        for (Index n = 0; n < length(x); ++n) scaled[n] = rounded(residual[n].get(0));
        const Values<double> step = qr.solve(pack(scaled.data(), length(x)));
        const auto change = [&](Index k) {
            return Complex<Multiple>(step[k].real(), step[k].imag()) * size;
        };
        for (Index k = 0; k < count; ++k) {
            poles[k] += poles[k] * change(count + k) / weights[k];
            weights[k] += change(k);
        }
    }
    if (!std::all_of(poles.begin(), poles.end(), [](const auto& z) { return is_finite(z); })) {
        return {{}, {}, {}, 0, false};
    }
    return project(x, std::move(poles));
}

}  // namespace fastpade
