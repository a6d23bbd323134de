// Solves with a banded A - z B, one shift a lane. No reduction is shared, since a Schur form would
// fill the band: each lane has its own QR factor, by Givens rotations.
#include "pseudospectra/inverse_lanczos.hpp"

namespace fastpade {
namespace {

class BandedSolver {
   public:
    using Lane = Vec;
    static constexpr int kPacks = 1;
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
        for (Index i = 0; i < below_; ++i) load(i, below_ - i, z[0], open_row(i));
        for (Index j = 0; j < n_; ++j) {
            P* pivot = &r_[j * width_];
            load(j + below_, 0, z[0], open_row(below_));
            for (Index k = 0; k < width_; ++k) pivot[k] = open_[k];
            for (Index i = 1; i <= below_; ++i) rotate(pivot, open_row(i), open_row(i - 1));
            pivot[0] = inverse(pivot[0]);
        }
    }

    // out = inv(R^H) in
    void solve(const Row* in, Row* out) const {
        for (Index j = 0; j < n_; ++j) {
            P sum = in[j][0];
            for (Index k = std::min(width_ - 1, j); k > 0; --k) {
                sum = minus_conj_product(sum, r_[(j - k) * width_ + k], out[j - k][0]);
            }
            out[j][0] = conj_product(r_[j * width_], sum);
        }
    }

    // x = inv(R) x
    void solve_adjoint(Row* x) const {
        for (Index j = n_ - 1; j >= 0; --j) {
            const P* row = &r_[j * width_];
            P sum = x[j][0];
            for (Index k = std::min(width_, n_ - j) - 1; k > 0; --k)
                sum = minus_product(sum, row[k], x[j + k][0]);
            x[j][0] = row[0] * sum;
        }
    }

   private:
    P* open_row(Index i) { return &open_[i * width_]; }

    // Row i of A - z B, without its first `skipped` places.
    void load(Index i, Index skipped, P z, P* out) const {
        for (Index k = skipped; k < width_ + skipped; ++k) {
            out[k - skipped] =
                i < n_ && k < width_ ? minus_product(P::fill(a_(k, i)), z, P::fill(b_(k, i))) : P();
        }
    }

    // Zeroes the first entry of `row` against `pivot`. What is left of it moves to `rest`.
    void rotate(P* pivot, const P* row, P* rest) const {
        const Vec square = plus_inner(squared(pivot[0]), row[0], row[0]);
        // Entries too small to square are far below the rounding level.
        const Mask empty = square < 1e-280;
        const Vec norm = sqrt(square);
        const Vec unit = 1 / norm;
        const P c = select(empty, P::fill(1), pivot[0] * unit);
        const P s = select(empty, P(), row[0] * unit);
        pivot[0] = {norm, Vec{}};
        for (Index k = 1; k < width_; ++k) {
            const P top = pivot[k];
            pivot[k] = plus_conj_product(conj_product(c, top), s, row[k]);
            rest[k - 1] = minus_product(c * row[k], s, top);
        }
        rest[width_ - 1] = P();
    }

    const Dense<double>& a_;
    const Dense<double>& b_;
    Index n_;
    Index width_;
    Index below_;
    std::vector<P> r_;
    std::vector<P> open_;
};

}  // namespace

Sweep<double> banded_sweep(const Dense<double>& a, const Dense<double>& b, Index below,
                           const Values<double>& points, const SweepOptions& options) {
    return lanczos_sweep(points, options, [&] { return BandedSolver(a, b, below); });
}

}  // namespace fastpade
