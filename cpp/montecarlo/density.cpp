// Away from its pole the potential is harmonic, so only nearby poles count at a point.
#include "montecarlo/density.hpp"

#include <array>
#include <numeric>

#include "montecarlo/potential.hpp"
#include "support/control.hpp"

namespace fastpade {
namespace {

constexpr Index kSide = 32;  // of a tile, with its border of one point
constexpr Index kInner = kSide - 2;
// Rows of boxes that one thread takes at a time. Their counts are added in order afterwards.
constexpr Index kBandRows = 8;

// The poles that lie in boxes, in the order of the boxes, and where each box's poles end.
struct Boxed {
    Values<double> poles;
    std::vector<std::uint32_t> ends;
};

Boxed sort_into_boxes(const Complex<double>* poles, Index count, CellLattice lattice, BoxAxis up,
                      BoxAxis across) {
    const auto outside = static_cast<std::uint32_t>(up.boxes * across.boxes);
    const double per_x = 1 / lattice.hx;
    const double per_y = 1 / lattice.hy;
    std::vector<std::uint32_t> box(count);
    std::vector<std::uint32_t> next(outside + 2);
    for (Index k = 0; k < count; ++k) {
        const double x = poles[k].real() * per_x + static_cast<double>(across.margin);
        const double y = poles[k].imag() * per_y + static_cast<double>(up.margin);
        const bool inside = x >= 0 && x < static_cast<double>(across.boxes) && y >= 0 &&
                            y < static_cast<double>(up.boxes);
        box[k] = inside ? static_cast<Index>(y) * across.boxes + static_cast<Index>(x) : outside;
        ++next[box[k] + 1];
    }
    std::partial_sum(next.begin(), next.end(), next.begin());
    Values<double> sorted(count);
    for (Index k = 0; k < count; ++k) sorted[next[box[k]]++] = poles[k];
    return {std::move(sorted), std::move(next)};
}

// Legendre's polynomials at u, by Bonnet's recurrence.
std::array<double, kMomentDegree + 1> legendre(double u) {
    std::array<double, kMomentDegree + 1> p{1, u};
#pragma GCC unroll 8
    for (int n = 1; n < kMomentDegree; ++n) {
        p[n + 1] = (2.0 * n + 1) / (n + 1) * u * p[n] - n / (n + 1.0) * p[n - 1];
    }
    return p;
}

std::array<double, kMoments> box_moments(const Complex<double>* poles, Index count,
                                         CellLattice lattice, Index row, Index column) {
    const double per_x = 2 / lattice.hx;
    const double per_y = 2 / lattice.hy;
    std::array<double, kMoments> sums{};
    for (Index k = 0; k < count; ++k) {
        const auto p = legendre(poles[k].real() * per_x - static_cast<double>(2 * column + 1));
        const auto q = legendre(poles[k].imag() * per_y - static_cast<double>(2 * row + 1));
        int at = 0;
#pragma GCC unroll 8
        for (int a = 0; a <= kMomentDegree; ++a) {
#pragma GCC unroll 8
            for (int b = 0; a + b <= kMomentDegree; ++b) sums[at++] += p[a] * q[b];
        }
    }
    return sums;
}

}  // namespace

std::vector<double> smooth_counts(const Values<double>& poles, CellLattice lattice,
                                  double softening, Index threads) {
    std::vector<double> out(lattice.rows * lattice.cols);
    const Index across = (lattice.cols + kInner - 1) / kInner;
    const Index tiles = across * ((lattice.rows + kInner - 1) / kInner);
    const auto beyond = [](double at, Index first, double step) {
        const double low = static_cast<double>(first) * step;
        return at - std::clamp(at, low, low + (kSide - 1) * step);
    };
    WorkQueue queue(tiles);
    run_threads(std::min(threads, tiles), [&] {
        Potential potential(lattice, softening, kSide, kSide);
        Values<double> near;
        for (Index tile = 0; queue.take(tile);) {
            checkpoint();
            const Index top = tile / across * kInner - 1;
            const Index left = tile % across * kInner - 1;
            near.clear();
            std::copy_if(poles.begin(), poles.end(), std::back_inserter(near), [&](auto pole) {
                const Complex<double> apart(beyond(pole.real(), left, lattice.hx),
                                            beyond(pole.imag(), top, lattice.hy));
                return squared(apart) < kDensityRadius * kDensityRadius;
            });
            if (near.empty()) continue;
            potential.evaluate(near.data(), length(near), top, left);
            potential.add_counts(out.data(), 0);
        }
    });
    return out;
}

std::vector<double> near_counts(const Complex<double>* poles, Index count, CellLattice lattice,
                                double softening, BoxAxis up, BoxAxis across, float* moments,
                                Index threads) {
    const Boxed boxed = sort_into_boxes(poles, count, lattice, up, across);
    std::vector<std::vector<double>> bands((up.boxes + kBandRows - 1) / kBandRows);
    const auto top_of = [&](Index box_row) { return box_row - up.margin + 1 - up.window / 2; };
    WorkQueue queue(length(bands));
    run_threads(std::min(threads, length(bands)), [&] {
        Potential potential(lattice, softening, up.window, across.window);
        for (Index band = 0; queue.take(band);) {
            checkpoint();
            const Index last = std::min((band + 1) * kBandRows, up.boxes) * across.boxes;
            for (Index box = band * kBandRows * across.boxes; box < last; ++box) {
                const Index first = box == 0 ? 0 : boxed.ends[box - 1];
                const Index held = boxed.ends[box] - first;
                if (held == 0) continue;
                const Complex<double>* own = &boxed.poles[first];
                const Index row = box / across.boxes;
                const Index column = box % across.boxes - across.margin;
                const auto sums = box_moments(own, held, lattice, row - up.margin, column);
                for (Index m = 0; m < kMoments; ++m) {
                    moments[m * up.boxes * across.boxes + box] = static_cast<float>(sums[m]);
                }
                const Index top = top_of(row);
                const Index left = column + 1 - across.window / 2;
                if (top + up.window < 0 || top >= lattice.rows) continue;
                if (left + across.window < 0 || left >= lattice.cols) continue;
                bands[band].resize((kBandRows + up.window) * lattice.cols);
                potential.evaluate(own, held, top, left);
                potential.add_counts(bands[band].data(), top_of(band * kBandRows));
            }
        }
    });
    std::vector<double> out(lattice.rows * lattice.cols);
    for (Index band = 0; band < length(bands); ++band) {
        const Index offset = top_of(band * kBandRows) * lattice.cols;
        const Index end = std::min(length(out), offset + length(bands[band]));
        for (Index at = std::max<Index>(offset, 0); at < end; ++at)
            out[at] += bands[band][at - offset];
    }
    return out;
}

}  // namespace fastpade
