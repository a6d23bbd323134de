// The Gram matrices of whitened lines: row by row where the noise changes, and in closed form from
// where it is steady. So colour alone costs little more than white noise.
#include "hankel/vandermonde.hpp"
#include "noise/columns.hpp"
#include "noise/weighted.hpp"
#include "support/control.hpp"

namespace fastpade {
namespace {

// Adds the lower triangle that the samples before `steady_from` give.
void add_unsteady_rows(const Whitening& whitening, const Values<double>& poles,
                       Dense<double>& gram) {
    const Index rows = whitening.steady_from();
    const Index count = length(poles);
    std::vector<Packed<double>> columns(gram.cols);
    Values<double> line(rows);
    Values<double> whitened(rows);
    const Vandermonde<double> v(poles, rows);
    for (Index k = 0; k < count; ++k) {
        unpack(v.column(k), rows, line.data());
        for (Index column = k; column < gram.cols; column += count) {
            whitening.apply(line.data(), whitened.data(), rows);
            columns[column] = pack(whitened.data(), rows);
            for (Index n = 0; n < rows; ++n) line[n] *= static_cast<double>(n);
        }
    }
    // Strips of all the columns stay in the cache while their products are taken.
    constexpr Index kStrip = 64;
    for (Index first = 0; first < pack_count(rows); first += kStrip) {
        checkpoint();
        const Index packs = std::min(kStrip, pack_count(rows) - first);
        for (Index j = 0; j < gram.cols; ++j) {
            for (Index i = j; i < gram.rows; ++i) {
                gram(i, j) += dot(&columns[i][first], &columns[j][first], packs);
            }
        }
    }
}

// A filter keeps the poles. Counting m from the first steady sample, z^n becomes level z^m, and
// n z^n becomes (level m + lead) z^m.
void add_steady_rows(const Whitening& whitening, const Values<double>& poles, Dense<double>& gram) {
    const Index first = whitening.steady_from();
    const Index count = length(poles);
    const Values<double> filter = whitening.steady_filter();
    Values<double> level(count);
    Values<double> lead(count);
    for (Index k = 0; k < count; ++k) {
        const Index oldest = first - length(filter) + 1;
        Complex<double> power = 1;
        if (oldest > 0) {
            power = std::polar(std::pow(std::abs(poles[k]), oldest),
                               std::arg(poles[k]) * static_cast<double>(oldest));
        }
        for (Index n = oldest; n <= first; ++n, power *= poles[k]) {
            level[k] += filter[first - n] * power;
            lead[k] += filter[first - n] * power * static_cast<double>(n);
        }
    }
    const Vandermonde<double> v(poles, whitening.size() - first);
    const bool slopes = gram.cols > count;
    std::array<Matrix<double>, 3> moment;
    if (slopes) {
        moment = v.moments<3>();
    } else {
        moment[0] = std::move(v.moments<1>()[0]);
    }
    for (Index j = 0; j < count; ++j) {
        for (Index i = 0; i < count; ++i) {
            const Complex<double> plain = moment[0](i, j) * level[j];
            gram(i, j) += std::conj(level[i]) * plain;
            if (!slopes) continue;
            const Complex<double> ramped = moment[1](i, j) * level[j];
            gram(count + i, j) += std::conj(level[i]) * ramped + std::conj(lead[i]) * plain;
            gram(count + i, count + j) +=
                std::conj(level[i]) * (moment[2](i, j) * level[j] + moment[1](i, j) * lead[j]) +
                std::conj(lead[i]) * (ramped + moment[0](i, j) * lead[j]);
        }
    }
}

}  // namespace

Dense<double> whitened_gram(const Whitening& whitening, const Values<double>& poles, bool slopes) {
    const FlushSubnormals flush;
    const Index size = length(poles) * (slopes ? 2 : 1);
    Dense<double> gram(size, size);
    if (whitening.steady_from() > 0) add_unsteady_rows(whitening, poles, gram);
    if (whitening.steady_from() < whitening.size()) add_steady_rows(whitening, poles, gram);
    for (Index j = 0; j < size; ++j) {
        gram(j, j).imag(0);
        for (Index i = j + 1; i < size; ++i) gram(j, i) = std::conj(gram(i, j));
    }
    return gram;
}

Dense<double> whitened_gram(const SignalGroup& group, const Values<double>& poles, bool slopes) {
    if (!group.basis) return whitened_gram(group.whitening, poles, slopes);
    const std::vector<Packed<double>> columns = whitened_columns(group, poles, slopes);
    Dense<double> gram(length(columns), length(columns));
    for (Index j = 0; j < gram.cols; ++j) {
        checkpoint();
        gram(j, j) = energy(columns[j]);
        for (Index i = j + 1; i < gram.rows; ++i) {
            gram(i, j) = dot(columns[i], columns[j]);
            gram(j, i) = std::conj(gram(i, j));
        }
    }
    return gram;
}

}  // namespace fastpade
