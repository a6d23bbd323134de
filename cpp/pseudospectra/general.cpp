// Inverse Lanczos where no single reduction serves every shift: tall pencils, and double-double.
#include "pseudospectra/inverse_lanczos.hpp"
#include "support/packed.hpp"
#include "support/precision.hpp"

namespace fastpade {
namespace {

template <class T>
using Rows = std::vector<Packed<T>>;

template <class T>
Rows<T> packed_rows(const Dense<T>& a) {
    Rows<T> rows(a.rows, Packed<T>(pack_count(a.cols)));
    for (Index j = 0; j < a.cols; ++j) {
        for (Index i = 0; i < a.rows; ++i) rows[i][j / kWidth].set(j % kWidth, a(i, j));
    }
    return rows;
}

// One shift at a time, with the vector lanes along the rows of its triangular factor R.
template <class T>
class FactoredSolver {
   public:
    using Lane = T;
    static constexpr int kPacks = 1;
    using Row = std::array<Split<T>, 1>;

    FactoredSolver(const Rows<T>& a, const Rows<T>& b, Index n)
        : a_(a), b_(b), n_(n), r_(n, a[0]), diagonal_(n), work_(a[0]) {}

    [[nodiscard]] Index size() const { return n_; }
    [[nodiscard]] Index padded_size() const { return n_; }

    // Rotates the rows of A - z B into R, one by one. R's diagonal is real and kept apart.
    void shift(const Row& z) {
        std::fill(diagonal_.begin(), diagonal_.end(), T(0));
        for (auto& row : r_) std::fill(row.begin(), row.end(), Pack<T>());
        for (Index i = 0; i < length(a_); ++i) {
            if (i % 16 == 15) checkpoint();
            work_ = a_[i];
            subtract(work_, z[0].get(0), b_[i]);
            for (Index j = 0; j < n_; ++j) {
                const Complex<T> entry = element(j);
                if (squared(entry) == T(0)) continue;
                const bool was_empty = diagonal_[j] == T(0);
                rotate_in(j, entry);
                if (was_empty) break;
            }
        }
    }

    // out = inv(R^H) in
    void solve(const Row* in, Row* out) {
        std::fill(work_.begin(), work_.end(), Pack<T>());
        for (Index j = 0; j < n_; ++j) {
            const Complex<T> x = (in[j][0].get(0) - element(j)) / diagonal_[j];
            out[j][0].set(0, x);
            const Pack<T> wide = Pack<T>::fill(x);
            for (Index p = j / kWidth; p < length(work_); ++p) {
                work_[p] = plus_conj_product(work_[p], r_[j][p], wide);
            }
        }
    }

    // x = inv(R) x
    void solve_adjoint(Row* x) {
        std::fill(work_.begin(), work_.end(), Pack<T>());
        for (Index j = n_ - 1; j >= 0; --j) {
            Pack<T> sum;
            for (Index p = length(work_) - 1; p >= j / kWidth; --p) sum = sum + r_[j][p] * work_[p];
            const Complex<T> value = (x[j][0].get(0) - sum.sum()) / diagonal_[j];
            x[j][0].set(0, value);
            work_[j / kWidth].set(j % kWidth, value);
        }
    }

   private:
    [[nodiscard]] Complex<T> element(Index j) const { return work_[j / kWidth].get(j % kWidth); }

    void rotate_in(Index j, Complex<T> entry) {
        const T norm = sqrt(diagonal_[j] * diagonal_[j] + squared(entry));
        const auto c = splat<Wide<T>>(diagonal_[j] / norm);
        const Pack<T> s = Pack<T>::fill(entry / norm);
        diagonal_[j] = norm;
        work_[j / kWidth].set(j % kWidth, {});
        for (Index p = j / kWidth; p < length(work_); ++p) {
            const Pack<T> old = r_[j][p];
            r_[j][p] = plus_conj_product(old * c, s, work_[p]);
            work_[p] = minus_product(work_[p] * c, s, old);
        }
    }

    const Rows<T>& a_;
    const Rows<T>& b_;
    Index n_;
    Rows<T> r_;
    std::vector<T> diagonal_;
    Packed<T> work_;
};

}  // namespace

template <class T>
Sweep<T> general_sweep(const Dense<T>& a, const Dense<T>& b, const Values<T>& points,
                       const SweepOptions& options) {
    const Rows<T> a_rows = packed_rows(a);
    const Rows<T> b_rows = packed_rows(b);
    return lanczos_sweep(points, options,
                         [&] { return FactoredSolver<T>(a_rows, b_rows, a.cols); });
}

template Sweep<Real> general_sweep(const Dense<Real>&, const Dense<Real>&, const Values<Real>&,
                                   const SweepOptions&);

}  // namespace fastpade
