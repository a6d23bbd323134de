// The R of T = Q R with one point in each lane, and then inverse Lanczos. R comes from
// Householder's reflections within the skyline, or from Cholesky's factorisation of T^H T.
#include "pseudospectra/matrix_function.hpp"

#include "pseudospectra/inverse_lanczos.hpp"

namespace fastpade {
namespace {

// A solver for inverse_lanczos.hpp, whose shift is the number of a column of `coefficients`.
class SkylineSolver {
    using P = Split<Vec>;

   public:
    using Lane = Vec;
    static constexpr int kPacks = 1;
    using Row = std::array<P, 1>;

    SkylineSolver(const Terms& terms, const Dense<double>& coefficients)
        : terms_(terms),
          coefficients_(coefficients),
          factors_(coefficients.rows),
          entries_(terms.entries.cols),
          inverse_(size()) {
        Index first = 0;
        for (Index j = 0; j < size(); ++j) {
            origins_.push_back(first - terms.tops[j]);
            first += terms.ends[j] - terms.tops[j];
        }
    }

    [[nodiscard]] Index size() const { return length(terms_.tops); }
    [[nodiscard]] Index padded_size() const { return size(); }

    void shift(const Row& numbers) {
        for (int l = 0; l < kWidth; ++l) {
            const auto* given = coefficients_.column(static_cast<Index>(numbers[0].re[l]));
            for (P& factor : factors_) factor.set(l, *given++);
        }
        const Complex<double>* term = terms_.entries.data.data();
        for (P& entry : entries_) {
            P sum;
            for (const P& factor : factors_) sum = plus_product(sum, factor, P::fill(*term++));
            entry = sum;
        }
        if (terms_.is_gram) {
            factor_by_cholesky();
        } else {
            factor_by_reflections();
        }
    }

    // out = inv(R^H) in
    void solve(const Row* in, Row* out) {
        for (Index j = 0; j < size(); ++j) {
            const P* r = column(j);
            P sum = in[j][0];
            P other;  // Two sums hide the latency of each.
            Index i = terms_.tops[j];
            for (; i + 1 < j; i += 2) {
                other = minus_conj_product(other, r[i], out[i][0]);
                sum = minus_conj_product(sum, r[i + 1], out[i + 1][0]);
            }
            if (i < j) sum = minus_conj_product(sum, r[i], out[i][0]);
            out[j][0] = conj_product(inverse_[j], sum + other);
        }
    }

    // x = inv(R) x
    void solve_adjoint(Row* x) {
        for (Index j = size() - 1; j >= 0; --j) {
            const P* r = column(j);
            const P known = x[j][0] = x[j][0] * inverse_[j];
            for (Index i = j - 1, top = terms_.tops[j]; i >= top; --i)
                x[i][0] = minus_product(x[i][0], r[i], known);
        }
    }

   private:
    // Indexed by the row. Each column before it holds its diagonal, so this lies in the array.
    P* column(Index j) { return entries_.data() + origins_[j]; }

    void factor_by_reflections() {
        for (Index j = 0, reach = 0; j < size(); ++j) {
            if (j % 64 == 63) checkpoint();
            while (reach < size() && terms_.tops[reach] <= j) ++reach;
            const Vec weight = make_reflection(j);
            Index c = j + 1;
            for (; c + 4 <= reach; c += 4) reflect<4>(j, weight, c);
            for (; c < reach; ++c) reflect<1>(j, weight, c);
        }
    }

    // A pivot that rounding makes negative gives NaN, as a singular matrix does.
    void factor_by_cholesky() {
        for (Index first = 0; first < size(); first += 4) {
            const Index end = std::min(first + 4, size());
            const Index done = end - first == 4 ? first : 0;
            for (Index i = 0; i < done; ++i) substitute<4>(i, first);
            for (Index j = first; j < end; ++j) {
                for (Index i = done; i < j; ++i) substitute<1>(i, j);
                const P* r = column(j);
                Vec pivot = r[j].re;
                for (Index i = 0; i < j; ++i) pivot -= squared(r[i]);
                inverse_[j] = P::fill(1) * (1 / sqrt(pivot));
            }
        }
    }

    // Row i of R in Count columns, from the rows above it.
    template <int Count>
    void substitute(Index i, Index first) {
        const P* r = column(i);
        P* x[Count];
        P sum[Count];
        for (int c = 0; c < Count; ++c) {
            x[c] = column(first + c);
            sum[c] = x[c][i];
        }
        for (Index k = 0; k < i; ++k) {
#pragma GCC unroll 4
            for (int c = 0; c < Count; ++c) sum[c] = minus_conj_product(sum[c], r[k], x[c][k]);
        }
        for (int c = 0; c < Count; ++c) x[c][i] = sum[c] * inverse_[i].re;
    }

    // Turns column j from the diagonal down into the w of I - weight w w^H, and returns the weight.
    // A column of zeros gives NaN, which the iteration takes for a singular matrix.
    Vec make_reflection(Index j) {
        P* w = column(j);
        Vec square{};
        for (Index i = j; i < terms_.ends[j]; ++i) square += squared(w[i]);
        const Vec norm = sqrt(square);
        const Vec head = sqrt(squared(w[j]));
        const P phase = select(head > 0, w[j] * (1 / head), P::fill(1));
        w[j] = phase * (head + norm);
        inverse_[j] = conj(phase) * (-1 / norm);
        return 1 / (norm * (norm + head));
    }

    template <int Count>
    void reflect(Index j, Vec weight, Index first) {
        const P* w = column(j);
        const Index end = terms_.ends[j];
        P* x[Count];
        P along[Count];
        for (int c = 0; c < Count; ++c) x[c] = column(first + c);
        for (Index i = j; i < end; ++i) {
#pragma GCC unroll 4
            for (int c = 0; c < Count; ++c) along[c] = plus_conj_product(along[c], w[i], x[c][i]);
        }
        for (P& sum : along) sum = sum * weight;
        for (Index i = j; i < end; ++i) {
            const P part = w[i];
#pragma GCC unroll 4
            for (int c = 0; c < Count; ++c) x[c][i] = minus_product(x[c][i], part, along[c]);
        }
    }

    const Terms& terms_;
    const Dense<double>& coefficients_;
    std::vector<P> factors_;
    std::vector<P> entries_;
    std::vector<P> inverse_;  // of the diagonal of R
    std::vector<Index> origins_;
};

}  // namespace

Sweep<double> function_sweep(const Terms& terms, const Dense<double>& coefficients,
                             SweepOptions options) {
    Values<double> numbers;
    for (Index i = 0; i < coefficients.cols; ++i) numbers.emplace_back(static_cast<double>(i));
    options.lockstep = true;
    return lanczos_sweep(numbers, options, [&] { return SkylineSolver(terms, coefficients); });
}

}  // namespace fastpade
