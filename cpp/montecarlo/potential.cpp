// A sum of logarithms as the logarithm of a product, whose exponent is kept apart.
#include <array>

#include "montecarlo/replicates.hpp"
#include "support/control.hpp"

namespace fastpade {
namespace {

constexpr int kPacks = 6;
constexpr Index kStrip = Index{kPacks} * kWidth;
// Factors between 1e-36 and 1e36 cannot leave the range of a double in this many products.
constexpr Index kRun = 8;

// Adds the potential along one strip of a row. `heights` holds (y - Im pole)^2.
void add_strip(const Values<double>& poles, const std::vector<double>& heights, const double* x,
               Index count, double floor, double* out) {
    std::array<Vec, kPacks> at{};
    std::array<Vec, kPacks> product{};
    std::array<Mask, kPacks> exponent{};
    for (Index i = 0; i < kStrip; ++i) at[i / kWidth][i % kWidth] = x[std::min(i, count - 1)];
    product.fill(splat<Vec>(1));
    Index runs = 0;
    for (Index first = 0; first < length(poles); first += kRun, ++runs) {
        for (Index k = first; k < std::min(first + kRun, length(poles)); ++k) {
            for (int p = 0; p < kPacks; ++p) {
                const Vec across = at[p] - poles[k].real();
                const Vec square = across * across + heights[k];
                product[p] *= square * square + floor;
            }
        }
        for (int p = 0; p < kPacks; ++p) {
            using Bits = std::uint64_t __attribute__((vector_size(sizeof(Vec))));
            const auto bits = __builtin_bit_cast(Bits, product[p]);
            exponent[p] += __builtin_bit_cast(Mask, bits >> 52);
            product[p] = __builtin_bit_cast(Vec, (bits & 0x000fffffffffffff) | 0x3ff0000000000000);
        }
    }
    for (Index i = 0; i < count; ++i) {
        const auto twos = static_cast<double>(exponent[i / kWidth][i % kWidth] - 1023 * runs);
        out[i] = (std::log(product[i / kWidth][i % kWidth]) + twos * std::log(2.0)) / 2;
    }
}

}  // namespace

std::vector<double> log_potential(const Values<double>& poles, const std::vector<double>& x,
                                  const std::vector<double>& y, double softening, Index threads) {
    std::vector<double> out(x.size() * y.size());
    WorkQueue rows(length(y));
    run_threads(std::min(threads, length(y)), [&] {
        std::vector<double> heights(poles.size());
        for (Index row = 0; rows.take(row);) {
            checkpoint();
            for (Index k = 0; k < length(poles); ++k) {
                const double up = y[row] - poles[k].imag();
                heights[k] = up * up;
            }
            for (Index first = 0; first < length(x); first += kStrip) {
                add_strip(poles, heights, x.data() + first, std::min(kStrip, length(x) - first),
                          std::pow(softening, 4), out.data() + row * length(x) + first);
            }
        }
    });
    return out;
}

}  // namespace fastpade
