#include "tiles/evaluation.hpp"

#include "tiles/heuristics.hpp"
#include "tiles/pack_lanczos.hpp"

namespace fastpade {
namespace {

// With C = A - centre B and d = z - centre, (M g)^H M v is a sum of four fixed products with v.
class ErrorEstimate {
    using P = Split<Vec>;

   public:
    ErrorEstimate(const Staircase& pencil, const Images& sketches, Index first,
                  Complex<double> centre) {
        for (Index s = first; s < first + kSketches; ++s) {
            Vector centred = sketches.a[s];
            subtract(centred, centre, sketches.b[s]);
            const std::array<Vector, 4> rows{pencil.adjoint_product(centred, 1, -centre),
                                             pencil.adjoint_product(centred, 0, 1),
                                             pencil.adjoint_product(sketches.b[s], 1, -centre),
                                             pencil.adjoint_product(sketches.b[s], 0, 1)};
            for (Index i = 0; i < pencil.columns; ++i) {
                for (const Vector& row : rows) factors_.push_back(entry(row, i));
            }
        }
    }

    [[nodiscard]] Vec operator()(P d, const PackLanczos::Rows& v) const {
        const Complex<double>* factor = factors_.data();
        Vec error{};
        for (int s = 0; s < kSketches; ++s) {
            P sums[4];
            for (const auto& element : v) {
#pragma GCC unroll 4
                for (P& sum : sums) sum = plus_conj_product(sum, P::fill(*factor++), element[0]);
            }
            error += squared(minus_conj_product(minus_product(sums[0], d, sums[1]), d,
                                                minus_product(sums[2], d, sums[3])));
        }
        Vec norm{};
        for (const auto& element : v) norm += squared(element[0]);
        return error / (norm * kSketches);
    }

   private:
    Values<double> factors_;
};

}  // namespace

void evaluate_points(const Staircase& pencil, const Images& sketches, Complex<double> centre,
                     double rtol, double spread, const std::vector<Index>& points,
                     const Block& block) {
    if (points.empty()) return;
    std::vector<ErrorEstimate> estimates;
    for (Index first = 0; first < length(sketches.a); first += kSketches) {
        estimates.emplace_back(pencil, sketches, first, centre);
    }
    PackLanczos lanczos(pencil, rtol);
    PackLanczos::Rows best;
    PackLanczos::Rows second;
    for (Index first = 0; first < length(points); first += kWidth) {
        checkpoint();
        const Index count = std::min<Index>(kWidth, length(points) - first);
        Split<Vec> z;
        for (int l = 0; l < kWidth; ++l)
            z.set(l, block.point(points[first + std::min<Index>(l, count - 1)]));
        const Vec top = lanczos.largest(z);
        const Vec widest = smaller(larger(2 * spread * top, splat<Vec>(tiles::kMinCrossingGap)),
                                   splat<Vec>(tiles::kCrossingGap));
        const Vec gap = lanczos.gap(top, widest);
        const Mask close = gap < widest;
        lanczos.ritz_vector(top, best);
        if (any(close)) lanczos.ritz_vector(top * (1 - gap), second);
        const Vec values = 1 / sqrt(top);
        for (int l = 0; l < count; ++l) block.values[points[first + l]] = values[l];
        const Split<Vec> d = z - Split<Vec>::fill(centre);
        for (Index depth = 0; depth < length(estimates); ++depth) {
            Vec error = estimates[depth](d, best);
            if (any(close)) {
                const Mask safe =
                    tiles::crossing_margin(gap) * estimates[depth](d, second) * top < gap + rtol;
                error = select(close & ~safe, splat<Vec>(std::numeric_limits<double>::infinity()),
                               error);
            }
            for (int l = 0; l < count; ++l) block.errors[points[first + l]][depth] = error[l];
        }
    }
}

}  // namespace fastpade
