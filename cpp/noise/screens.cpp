#include "noise/screens.hpp"

#include <numeric>

#include "hankel/vandermonde.hpp"

namespace fastpade {

MeanPower mean_power(const Complex<double>* spectrum, Index count, double cut) {
    std::vector<double> power(count);
    std::transform(spectrum, spectrum + count, power.begin(), squared<double>);
    const double whole = std::accumulate(power.begin(), power.end(), 0.0);
    if (!std::isfinite(whole)) return {whole, whole};
    // The bins of white noise are exponentially distributed. That gives their mean from their
    // median, and from the mean of those below the cut.
    std::nth_element(power.begin(), power.begin() + count / 2, power.end());
    double level = power[count / 2] / std::log(2.0);
    const double below_cut = 1 - cut / std::expm1(cut);
    for (int pass = 0; pass < 2; ++pass) {
        double sum = 0;
        double kept = 0;
        for (const double bin : power) {
            if (bin > cut * level) continue;
            sum += bin;
            ++kept;
        }
        level = sum / kept / below_cut;
    }
    return {level, whole / static_cast<double>(count)};
}

Stretches stretch_energies(const Values<double>& x, const std::vector<double>& sample_weights,
                           Index count, double cut) {
    std::vector<double> squares;
    squares.reserve(x.size());
    for (Index n = 0; n < length(x); ++n) {
        if (sample_weights[n] != 0) squares.push_back(squared(x[n]));
    }
    Stretches found{length(squares) / count, {}, {}};
    for (Index k = 0; k < count && found.size > 0; ++k) {
        const auto first = squares.begin() + k * found.size;
        const auto middle = first + found.size / 2;
        const auto last = first + found.size;
        const double whole = std::accumulate(first, last, 0.0);
        double trimmed = whole;
        if (std::isfinite(whole)) {
            std::nth_element(first, middle, last);
            const double below = found.size % 2 == 0 ? *std::max_element(first, middle) : *middle;
            const double most = cut * (below + *middle) / 2;
            trimmed = std::accumulate(first, last, 0.0, [&](double sum, double square) {
                return sum + std::min(square, most);
            });
        }
        found.whole.push_back(whole);
        found.trimmed.push_back(trimmed);
    }
    return found;
}

Repeats repeats(const Values<double>& x) {
    Repeats found{std::count(x.begin(), x.end(), Complex<double>()), 0};
    for (const Complex<double> side : {Complex<double>(1), {-1, 0}, {0, 1}, {0, -1}}) {
        double extreme = -std::numeric_limits<double>::infinity();
        Index count = 0;
        for (const auto& sample : x) {
            const double along = sample.real() * side.real() + sample.imag() * side.imag();
            if (along < extreme) continue;
            count = along == extreme ? count + 1 : 1;
            extreme = along;
        }
        if (extreme != 0) found.extremes = std::max(found.extremes, count);
    }
    return found;
}

std::vector<double> energy_ratios(const Values<double>& x, const Values<double>& poles,
                                  const Values<double>& weights, double min_varying) {
    const auto size = static_cast<double>(x.size());
    const double total = view(x).squaredNorm();
    const Complex<double> sum = std::accumulate(x.begin(), x.end(), Complex<double>());
    const double varying = std::max(total - squared(sum) / size, min_varying * total);
    std::vector<double> ratios = Vandermonde<double>(poles, length(x)).energies();
    for (Index k = 0; k < length(poles); ++k) {
        const double own = weights[k] == 0.0 ? 0 : ratios[k] * squared(weights[k]);
        ratios[k] = own / total;
        if (!(varying < total / 2)) continue;
        const auto sum = power_sums<1, double>(Pack<double>::fill(poles[k]), length(x))[0].get(0);
        ratios[k] = std::max(ratios[k], (own - squared(sum * weights[k]) / size) / varying);
    }
    return ratios;
}

}  // namespace fastpade
