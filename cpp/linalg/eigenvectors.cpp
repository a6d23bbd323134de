// Back substitution in (S - lambda T) x = 0, with one eigenvalue in each lane.
#include "linalg/eigenvectors.hpp"

#include <array>

#include "support/control.hpp"
#include "support/split_complex.hpp"

namespace fastpade {
namespace {

// So many packs share each entry of the triangles, and keep the multipliers busy.
constexpr int kVectorPacks = 4;
using VectorRow = std::array<Pack<double>, kVectorPacks>;

VectorRow row_times_vectors(const Complex<double>* row, const std::vector<VectorRow>& vectors,
                            Index first, Index last) {
    VectorRow sums{};
    for (Index k = first; k <= last; ++k) {
        const auto entry = Pack<double>::fill(row[k]);
        for (int p = 0; p < kVectorPacks; ++p)
            sums[p] = plus_product(sums[p], entry, vectors[k][p]);
    }
    return sums;
}

}  // namespace

std::vector<double> eigenvector_lengths(RowTriangles pair, const std::vector<Index>& places,
                                        const std::vector<double>& radii) {
    using P = Pack<double>;
    const FlushSubnormals flush;
    const Index n = pair.order;
    const Index count = length(places);
    const auto below = [&](Index j) { return pair.t != nullptr ? pair.t[j * n + j] : 1.0; };
    std::vector<double> lengths(count);
    std::vector<VectorRow> vectors(n);
    for (Index at = 0; at < count; at += Index{kVectorPacks} * kWidth) {
        checkpoint();
        VectorRow values;
        std::array<Vec, kVectorPacks> own{};
        std::array<Vec, kVectorPacks> least{};
        std::array<Vec, kVectorPacks> squares{};
        Index top = 0;
        for (int lane = 0; lane < kVectorPacks * kWidth; ++lane) {
            const Index which = std::min(at + lane, count - 1);
            top = places[which];
            values[lane / kWidth].set(lane % kWidth, pair.s[top * n + top] / below(top));
            own[lane / kWidth][lane % kWidth] = static_cast<double>(top);
            least[lane / kWidth][lane % kWidth] = radii[which];
        }
        for (Index j = top; j >= 0; --j) {
            const VectorRow by_s = row_times_vectors(pair.s + j * n, vectors, j + 1, top);
            const VectorRow by_t = pair.t != nullptr
                                       ? row_times_vectors(pair.t + j * n, vectors, j + 1, top)
                                       : VectorRow{};
            const double slope = std::abs(below(j));
            for (int p = 0; p < kVectorPacks; ++p) {
                const P pivot = values[p] * P::fill(below(j)) - P::fill(pair.s[j * n + j]);
                const Vec floor = least[p] * slope;
                const P kept = select(squared(pivot) < floor * floor, P{floor, Vec{}}, pivot);
                const P entry = minus_product(by_s[p], values[p], by_t[p]) * inverse(kept);
                const Vec row = splat<Vec>(static_cast<double>(j));
                vectors[j][p] = select(row < own[p], entry, select(row > own[p], P{}, P::fill(1)));
                squares[p] += squared(vectors[j][p]);
            }
        }
        for (int lane = 0; lane < std::min<Index>(Index{kVectorPacks} * kWidth, count - at);
             ++lane) {
            lengths[at + lane] = std::sqrt(squares[lane / kWidth][lane % kWidth]);
        }
    }
    return lengths;
}

}  // namespace fastpade
