// Solves with a banded A - z B, one shift a lane. No reduction is shared, since a Schur form would
// fill the band: each lane has its own QR factor, by Givens rotations.
#include "pseudospectra/inverse_lanczos.hpp"

namespace fastpade {
namespace {

class BandedSolver {
   public:
    using Lane = Vec;
    // Two packs hide the latency of each other's recurrences.
    static constexpr int kPacks = 2;
    using P = Split<Vec>;
    using Row = std::array<P, kPacks>;

    BandedSolver(const Dense<double>& a, const Dense<double>& b, Index below)
        : a_(a),
          b_(b),
          n_(a.cols),
          width_(a.rows),
          below_(below),
          r_(n_ * width_),
          open_((below + 1) * width_) {}

    [[nodiscard]] Index size() const { return n_; }
    [[nodiscard]] Index padded_size() const { return n_; }

    // Row j of R holds the inverse of its diagonal entry, then the entries to the right of it.
    // Meanwhile the rows j to j + below are open, each stored from column j on.
    void shift(const Row& z) {
        for (Index i = 0; i < below_; ++i) load(i, below_ - i, z, open_row(i));
        for (Index j = 0; j < n_; ++j) {
            Row* pivot = &r_[j * width_];
            load(j + below_, 0, z, open_row(below_));
            std::copy_n(open_row(0), width_, pivot);
            for (Index i = 1; i <= below_; ++i) rotate(pivot, open_row(i), open_row(i - 1));
            for (int p = 0; p < kPacks; ++p) pivot[0][p] = inverse(pivot[0][p]);
        }
    }

    // out = inv(R^H) in
    void solve(const Row* in, Row* out) const {
        for (Index j = 0; j < n_; ++j) {
            Row sum = in[j];
            for (Index k = std::min(width_ - 1, j); k > 0; --k) {
                const Row& entry = r_[(j - k) * width_ + k];
#pragma GCC unroll 2
                for (int p = 0; p < kPacks; ++p) {
                    sum[p] = minus_conj_product(sum[p], entry[p], out[j - k][p]);
                }
            }
#pragma GCC unroll 2
            for (int p = 0; p < kPacks; ++p) out[j][p] = conj_product(r_[j * width_][p], sum[p]);
        }
    }

    // x = inv(R) x
    void solve_adjoint(Row* x) const {
        for (Index j = n_ - 1; j >= 0; --j) {
            const Row* row = &r_[j * width_];
            Row sum = x[j];
            for (Index k = std::min(width_, n_ - j) - 1; k > 0; --k) {
#pragma GCC unroll 2
                for (int p = 0; p < kPacks; ++p) {
                    sum[p] = minus_product(sum[p], row[k][p], x[j + k][p]);
                }
            }
#pragma GCC unroll 2
            for (int p = 0; p < kPacks; ++p) x[j][p] = row[0][p] * sum[p];
        }
    }

   private:
    Row* open_row(Index i) { return &open_[i * width_]; }

    // Row i of A - z B, without its first `skipped` places.
    void load(Index i, Index skipped, const Row& z, Row* out) const {
        for (Index k = skipped; k < width_ + skipped; ++k) {
            const bool inside = i < n_ && k < width_;
            const P a = P::fill(inside ? a_(k, i) : 0);
            const Complex<double> b = inside ? b_(k, i) : 0;
#pragma GCC unroll 2
            for (int p = 0; p < kPacks; ++p) {
                out[k - skipped][p] = b == 0.0 ? a : minus_product(a, z[p], P::fill(b));
            }
        }
    }

    // Zeroes the first entry of `row` against `pivot`. What is left of it moves to `rest`.
    void rotate(Row* pivot, const Row* row, Row* rest) const {
        Row c;
        Row s;
#pragma GCC unroll 2
        for (int p = 0; p < kPacks; ++p) {
            const Vec square = plus_inner(squared(pivot[0][p]), row[0][p], row[0][p]);
            // Entries too small to square are far below the rounding level.
            const Mask empty = square < 1e-280;
            const Vec norm = sqrt(square);
            const Vec unit = 1 / norm;
            c[p] = select(empty, P::fill(1), pivot[0][p] * unit);
            s[p] = select(empty, P(), row[0][p] * unit);
            pivot[0][p] = {norm, Vec{}};
        }
        for (Index k = 1; k < width_; ++k) {
#pragma GCC unroll 2
            for (int p = 0; p < kPacks; ++p) {
                const P top = pivot[k][p];
                const P bottom = row[k][p];
                pivot[k][p] = plus_conj_product(conj_product(c[p], top), s[p], bottom);
                rest[k - 1][p] = minus_product(c[p] * bottom, s[p], top);
            }
        }
        rest[width_ - 1] = Row();
    }

    const Dense<double>& a_;
    const Dense<double>& b_;
    Index n_;
    Index width_;
    Index below_;
    std::vector<Row> r_;
    std::vector<Row> open_;
};

}  // namespace

Sweep<double> banded_sweep(const Dense<double>& a, const Dense<double>& b, Index below,
                           const Values<double>& points, const SweepOptions& options) {
    return lanczos_sweep(points, options, [&] { return BandedSolver(a, b, below); });
}

}  // namespace fastpade
