// Away from its pole the potential is harmonic, so each tile of the lattice sums only the poles
// near it. The sum of logarithms is the logarithm of a product, whose exponent is kept apart.
#include "montecarlo/density.hpp"

#include <array>

#include "support/control.hpp"

namespace fastpade {
namespace {

constexpr Index kSide = 32;  // of a tile, with its border of one point
constexpr Index kInner = kSide - 2;
constexpr int kPacks = 4;
constexpr Index kStrip = Index{kPacks} * kWidth;
// A pole leaves a share (softening / r)^4 of its mass beyond r steps: here about 2e-9.
constexpr double kReach = 96;
// Factors below 1e9 cannot leave the range of a double in this many products.
constexpr Index kRun = 32;

using Tile = std::array<std::array<double, kSide>, kSide>;

// Twice the potential at the points x[i] + i y.
void strip_potential(const Values<double>& poles, const double* x, double y, double floor,
                     double* out) {
    using Bits = std::uint64_t __attribute__((vector_size(sizeof(Vec))));
    std::array<Vec, kPacks> at{};
    std::array<Vec, kPacks> product{};
    std::array<Mask, kPacks> exponent{};
    for (Index i = 0; i < kStrip; ++i) at[i / kWidth][i % kWidth] = x[i];
    product.fill(splat<Vec>(1));
    for (Index first = 0; first < length(poles); first += kRun) {
        for (Index k = first; k < std::min(first + kRun, length(poles)); ++k) {
            const Vec up = splat<Vec>(y) - poles[k].imag();
#pragma GCC unroll 4
            for (int p = 0; p < kPacks; ++p) {
                const Vec across = at[p] - poles[k].real();
                const Vec square = fused(across, across, up * up);
                product[p] *= square * square + floor;
            }
        }
#pragma GCC unroll 4
        for (int p = 0; p < kPacks; ++p) {
            const auto bits = __builtin_bit_cast(Bits, product[p]);
            exponent[p] += __builtin_bit_cast(Mask, bits >> 52) - 1023;
            product[p] = __builtin_bit_cast(Vec, (bits & 0x000fffffffffffff) | 0x3ff0000000000000);
        }
    }
    for (Index i = 0; i < kStrip; ++i) {
        const std::int64_t whole = exponent[i / kWidth][i % kWidth];
        const auto twos = static_cast<double>(whole);
        out[i] = std::log(product[i / kWidth][i % kWidth]) + twos * std::log(2.0);
    }
}

void count_tile(const Values<double>& poles, Lattice lattice, double floor, Index top, Index left,
                double* out) {
    const auto [rows, cols, hx, hy] = lattice;
    std::array<double, kSide> x{};
    std::array<double, kSide> y{};
    for (Index k = 0; k < kSide; ++k) {
        x[k] = static_cast<double>(left + k - 1) * hx;
        y[k] = static_cast<double>(top + k - 1) * hy;
    }
    Values<double> near;
    std::copy_if(poles.begin(), poles.end(), std::back_inserter(near), [&](auto pole) {
        const Complex<double> nearest(std::clamp(pole.real(), x.front(), x.back()),
                                      std::clamp(pole.imag(), y.front(), y.back()));
        return squared(pole - nearest) < kReach * kReach;
    });
    if (near.empty()) return;

    const Index height = std::min(kInner, rows - top);
    Tile u{};
    for (Index i = 0; i < height + 2; ++i) {
        for (Index j = 0; j < kSide; j += kStrip) {
            strip_potential(near, &x[j], y[i], floor, &u[i][j]);
        }
    }
    const auto across = [&](Index i, Index j) { return u[i][j - 1] - 2 * u[i][j] + u[i][j + 1]; };
    const double ratio = hy / hx;
    for (Index i = 1; i <= height; ++i) {
        for (Index j = 1; j <= std::min(kInner, cols - left); ++j) {
            const double up = u[i - 1][j] - 2 * u[i][j] + u[i + 1][j];
            const double both = across(i - 1, j) - 2 * across(i, j) + across(i + 1, j);
            const double sum = across(i, j) * ratio + up / ratio + (ratio + 1 / ratio) / 12 * both;
            out[(top + i - 1) * cols + left + j - 1] = sum / (8 * kPi);
        }
    }
}

}  // namespace

std::vector<double> smooth_counts(const Values<double>& poles, Lattice lattice, double softening,
                                  Index threads) {
    std::vector<double> out(lattice.rows * lattice.cols);
    const Index across = (lattice.cols + kInner - 1) / kInner;
    const Index tiles = across * ((lattice.rows + kInner - 1) / kInner);
    WorkQueue queue(tiles);
    run_threads(std::min(threads, tiles), [&] {
        for (Index tile = 0; queue.take(tile);) {
            checkpoint();
            count_tile(poles, lattice, std::pow(softening, 4), tile / across * kInner,
                       tile % across * kInner, out.data());
        }
    });
    return out;
}

}  // namespace fastpade
