// Inverse Lanczos where no single reduction serves every shift: tall pencils, and long scalars.
#include "pseudospectra/inverse_lanczos.hpp"
#include "support/packed.hpp"
#include "support/precision.hpp"

namespace fastpade {

// A row of A - z B, from the first to the last pack that is not zero.
template <class T>
struct PencilRow {
    Index first = 0;
    Packed<T> a;
    Packed<T> b;
};

namespace {

template <class T>
std::vector<PencilRow<T>> packed_rows(const Dense<T>& a, const Dense<T>& b) {
    std::vector<PencilRow<T>> rows(a.rows);
    const Complex<T> zero{};
    for (Index i = 0; i < a.rows; ++i) {
        Index begin = 0;
        Index end = a.cols;
        while (begin < end && a(i, begin) == zero && b(i, begin) == zero) ++begin;
        while (begin < end && a(i, end - 1) == zero && b(i, end - 1) == zero) --end;
        if (begin == end) continue;
        PencilRow<T>& row = rows[i];
        row.first = begin / kLanesOf<T>;
        row.a = row.b = Packed<T>(pack_count<T>(end) - row.first);
        for (Index j = begin; j < end; ++j) {
            row.a[j / kLanesOf<T> - row.first].set(j % kLanesOf<T>, a(i, j));
            row.b[j / kLanesOf<T> - row.first].set(j % kLanesOf<T>, b(i, j));
        }
    }
    return rows;
}

// One shift at a time, with the vector lanes along the rows of its triangular factor R. Zeros at
// either end of a row cost nothing, so a band takes O(n) a step.
template <class T>
class FactoredSolver {
   public:
    using Lane = T;
    static constexpr int kPacks = 1;
    using Row = std::array<Split<T>, 1>;

    FactoredSolver(const std::vector<PencilRow<T>>& rows, Index n)
        : rows_(rows), n_(n), r_(n), diagonal_(n), inverse_(n), work_(pack_count<T>(n)) {}

    [[nodiscard]] Index size() const { return n_; }
    [[nodiscard]] Index padded_size() const { return n_; }

    // Rotates the rows of A - z B into R, one by one. R's diagonal is real and kept apart.
    void shift(const Row& z) {
        std::fill(diagonal_.begin(), diagonal_.end(), T(0));
        for (auto& row : r_) row.clear();
        const Pack<T> wide = Pack<T>::fill(z[0].get(0));
        std::fill(work_.begin(), work_.end(), Pack<T>());
        for (Index i = 0; i < length(rows_); ++i) {
            if (i % 16 == 15) checkpoint();
            const auto& [first, a, b] = rows_[i];
            for (Index p = 0; p < length(a); ++p)
                work_[first + p] = minus_product(a[p], wide, b[p]);
            Index end = first + length(a);
            for (Index j = first * kLanes; j < std::min(end * kLanes, n_); ++j) {
                const Complex<T> entry = element(j);
                work_[j / kLanes].set(j % kLanes, {});
                if (squared(entry) == T(0)) continue;
                const bool was_empty = diagonal_[j] == T(0);
                end = rotate_in(j, entry, end);
                if (was_empty) break;
            }
        }
        for (Index j = 0; j < n_; ++j) inverse_[j] = T(1) / diagonal_[j];
    }

    // out = inv(R^H) in
    void solve(const Row* in, Row* out) {
        std::fill(work_.begin(), work_.end(), Pack<T>());
        for (Index j = 0; j < n_; ++j) {
            const Complex<T> x = (in[j][0].get(0) - element(j)) * inverse_[j];
            out[j][0].set(0, x);
            const Pack<T> wide = Pack<T>::fill(x);
            Pack<T>* work = work_.data() + start(j);
            for (Index p = 0; p < length(r_[j]); ++p) {
                work[p] = plus_conj_product(work[p], r_[j][p], wide);
            }
        }
    }

    // x = inv(R) x
    void solve_adjoint(Row* x) {
        std::fill(work_.begin(), work_.end(), Pack<T>());
        for (Index j = n_ - 1; j >= 0; --j) {
            const Pack<T>* work = work_.data() + start(j);
            Pack<T> sum;
            for (Index p = length(r_[j]) - 1; p >= 0; --p)
                sum = plus_product(sum, r_[j][p], work[p]);
            const Complex<T> value = (x[j][0].get(0) - sum.sum()) * inverse_[j];
            x[j][0].set(0, value);
            work_[j / kLanes].set(j % kLanes, value);
        }
    }

   private:
    static constexpr int kLanes = kLanesOf<T>;

    // The pack at which row j of R starts, after its diagonal.
    static Index start(Index j) { return (j + 1) / kLanes; }

    [[nodiscard]] Complex<T> element(Index j) const { return work_[j / kLanes].get(j % kLanes); }

    // The row at work ends before the pack `end`. Returns where it ends afterwards.
    Index rotate_in(Index j, const Complex<T>& entry, Index end) {
        const T norm = sqrt(diagonal_[j] * diagonal_[j] + squared(entry));
        const T unit = T(1) / norm;
        const auto c = splat<Wide<T>>(diagonal_[j] * unit);
        const Pack<T> s = Pack<T>::fill(entry * unit);
        diagonal_[j] = norm;
        Packed<T>& row = r_[j];
        row.resize(std::max(length(row), end - start(j)));
        Pack<T>* work = work_.data() + start(j);
        for (Index p = 0; p < length(row); ++p) {
            Pack<T> rotated = plus_conj_product(row[p] * c, s, work[p]);
            work[p] = minus_product(work[p] * c, s, row[p]);
            row[p] = std::move(rotated);
        }
        return start(j) + length(row);
    }

    const std::vector<PencilRow<T>>& rows_;
    Index n_;
    std::vector<Packed<T>> r_;
    std::vector<T> diagonal_;
    std::vector<T> inverse_;
    Packed<T> work_;
};

}  // namespace

template <class T>
Sweep<T> general_sweep(const Dense<T>& a, const Dense<T>& b, const Values<T>& points,
                       const SweepOptions& options) {
    const auto rows = packed_rows(a, b);
    return lanczos_sweep(points, options, [&] { return FactoredSolver<T>(rows, a.cols); });
}

template Sweep<Real> general_sweep(const Dense<Real>&, const Dense<Real>&, const Values<Real>&,
                                   const SweepOptions&);

}  // namespace fastpade
