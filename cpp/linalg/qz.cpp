#include "linalg/qz.hpp"

#include <stdexcept>

#include "support/control.hpp"
#include "support/matrix.hpp"

namespace fastpade {
namespace {

using C = Complex<double>;

double taxicab(C z) { return std::abs(z.real()) + std::abs(z.imag()); }

// (x, y) becomes (c x + s y, c y - conj(s) x).
struct Rotation {
    double c = 1;
    C s;

    // The rotation that zeroes b against a.
    static Rotation zeroing(C a, C b) {
        if (b == C()) return {};
        if (!(std::min(squared(a), squared(b)) > 1e-140 && squared(a) + squared(b) < 1e140)) {
            const double size = taxicab(a) + taxicab(b);
            a /= size;
            b /= size;
            if (squared(a) < 1e-280) return {0, std::conj(b) / std::abs(b)};
        }
        const double unit = 1 / std::sqrt(squared(a) * (squared(a) + squared(b)));
        return {squared(a) * unit, a * std::conj(b) * unit};
    }

    [[nodiscard]] Rotation conjugate() const { return {c, std::conj(s)}; }

    // On interleaved real and imaginary parts, one vector at a time.
    template <class V, std::size_t... Lane>
    void apply(C* x, C* y, std::index_sequence<Lane...> /*lanes*/) const {
        const V cross{(Lane % 2 == 0 ? -s.imag() : s.imag())...};
        V a;
        V b;
        __builtin_memcpy(&a, x, sizeof a);
        __builtin_memcpy(&b, y, sizeof b);
        const V first = c * a + s.real() * b + cross * V{b[Lane ^ 1]...};
        const V second = c * b - s.real() * a + cross * V{a[Lane ^ 1]...};
        __builtin_memcpy(static_cast<void*>(x), &first, sizeof a);
        __builtin_memcpy(static_cast<void*>(y), &second, sizeof b);
    }

    void apply(C* x, C* y) const {
        using Pair = double __attribute__((vector_size(16)));
        apply<Pair>(x, y, std::make_index_sequence<2>());
    }

    void apply(C* x, C* y, Index count) const {
        const Rotation g = *this;  // A local copy cannot alias the data.
        Index i = 0;
        for (; i + kWidth / 2 <= count; i += kWidth / 2) {
            g.apply<Vec>(x + i, y + i, std::make_index_sequence<kWidth>());
        }
        for (; i < count; ++i) g.apply(x + i, y + i);
    }
};

// With `Standard`, T is the identity and stays so: the QR iteration.
template <bool Standard>
class Iteration {
   public:
    Iteration(Pencil& pencil, bool whole)
        : n_(pencil.s.rows),
          whole_(whole),
          s_(padded(pencil.s)),
          t_(padded(pencil.t)),
          pencil_(pencil),
          s_floor_(kEpsilon<double> * s_.norm()),
          t_floor_(kEpsilon<double> * t_.norm()) {}

    void run() {
        Index budget = 60 * n_;
        int stalled = 0;
        for (hi_ = n_ - 1; hi_ > 0;) {
            lo_ = hi_;
            while (lo_ > 0 && !splits(lo_)) --lo_;
            if (lo_ > 0) s_(lo_, lo_ - 1) = 0;
            if (lo_ == hi_) {
                --hi_;
                stalled = 0;
                continue;
            }
            checkpoint();
            if (--budget < 0) throw std::runtime_error("the QZ iteration did not converge");
            Index zero = hi_;
            while (zero >= lo_ && (Standard || taxicab(t_(zero, zero)) > t_floor_)) --zero;
            zero >= lo_ ? deflate_infinite(zero) : sweep(shift(++stalled));
        }
        view(pencil_.s) = s_.topRows(n_).triangularView<Eigen::Upper>();
        if (!Standard) view(pencil_.t) = t_.topRows(n_).triangularView<Eigen::Upper>();
    }

   private:
    // An odd number of cache lines a column keeps a row out of any one cache set.
    static Matrix<double> padded(const Dense<double>& a) {
        Matrix<double> m = Matrix<double>::Zero(((a.rows + 3) / 4 | 1) * 4, a.cols);
        m.topRows(a.rows) = view(a);
        return m;
    }

    [[nodiscard]] bool splits(Index k) const {
        const double nearby = taxicab(s_(k, k)) + taxicab(s_(k - 1, k - 1));
        return taxicab(s_(k, k - 1)) <= std::max(kEpsilon<double> * nearby, s_floor_ / 64);
    }

    [[nodiscard]] C t(Index i, Index j) const { return Standard ? C(i == j ? 1 : 0) : t_(i, j); }
    [[nodiscard]] Index last_column() const { return whole_ ? n_ - 1 : hi_; }

    // Rotates rows k and k + 1, in the columns from `first` to `last`.
    void rotate_rows(Rotation g, Index k, Index first, Index last) {
        const Index stride = s_.rows();
        C* s = s_.data() + k;
        for (Index at = first * stride; at <= last * stride; at += stride) {
            g.apply(s + at, s + at + 1);
            if constexpr (!Standard) g.apply(t_.data() + k + at, t_.data() + k + at + 1);
        }
        if (pencil_.q.rows > 0)
            g.conjugate().apply(pencil_.q.column(k), pencil_.q.column(k + 1), n_);
    }

    // Rotates columns k + 1 and k, down to the row `last`.
    void rotate_columns(Rotation g, Index k, Index last) {
        const Index first = whole_ ? 0 : lo_;
        g.apply(&s_(first, k + 1), &s_(first, k), last - first + 1);
        if constexpr (!Standard) g.apply(&t_(first, k + 1), &t_(first, k), last - first + 1);
        if (pencil_.z.rows > 0) g.apply(pencil_.z.column(k + 1), pencil_.z.column(k), n_);
    }

    // The eigenvalue of the last 2 x 2 block that is nearer to its corner.
    [[nodiscard]] C shift(int stalled) const {
        const Index k = hi_ - 1;
        const C a = s_(k, k) / t(k, k);
        const C c = s_(hi_, k) / t(k, k);
        const C b = (s_(k, hi_) - a * t(k, hi_)) / t(hi_, hi_);
        const C d = (s_(hi_, hi_) - c * t(k, hi_)) / t(hi_, hi_);
        if (stalled % 10 == 0) return d + std::polar(taxicab(c), static_cast<double>(stalled));
        const C half = (a - d) * 0.5;
        const C root = std::sqrt(half * half + b * c);
        const C far = squared(half + root) > squared(half - root) ? half + root : half - root;
        return far == C() ? d : d - b * c / far;
    }

    void sweep(C shift) {
        Rotation g = Rotation::zeroing(s_(lo_, lo_) - shift * t(lo_, lo_), s_(lo_ + 1, lo_));
        for (Index k = lo_; k < hi_; ++k) {
            if (k > lo_) g = Rotation::zeroing(s_(k, k - 1), s_(k + 1, k - 1));
            rotate_rows(g, k, std::max(k - 1, lo_), last_column());
            if (k > lo_) s_(k + 1, k - 1) = 0;
            rotate_columns(
                Standard ? Rotation{g.c, -g.s} : Rotation::zeroing(t(k + 1, k + 1), t(k + 1, k)), k,
                std::min(k + 2, hi_));
            if constexpr (!Standard) t_(k + 1, k) = 0;
        }
    }

    // Chases a zero down the diagonal of T, where it splits off as an infinite eigenvalue.
    void deflate_infinite(Index zero) {
        t_(zero, zero) = 0;
        for (Index k = zero; k < hi_; ++k) {
            rotate_rows(Rotation::zeroing(t_(k, k + 1), t_(k + 1, k + 1)), k, std::max(k - 1, lo_),
                        last_column());
            t_(k + 1, k + 1) = 0;
            if (k == lo_) continue;
            rotate_columns(Rotation::zeroing(s_(k + 1, k), s_(k + 1, k - 1)), k - 1, k + 1);
            s_(k + 1, k - 1) = 0;
        }
        rotate_columns(Rotation::zeroing(s_(hi_, hi_), s_(hi_, hi_ - 1)), hi_ - 1, hi_);
        s_(hi_, hi_ - 1) = 0;
    }

    Index n_;
    bool whole_;
    Matrix<double> s_;
    Matrix<double> t_;
    Pencil& pencil_;
    double s_floor_;
    double t_floor_;
    Index lo_ = 0;
    Index hi_ = 0;
};

}  // namespace

void qz_iterate(Pencil& pencil, bool whole) {
    pencil.t.rows == 0 ? Iteration<true>(pencil, whole).run()
                       : Iteration<false>(pencil, whole).run();
}

}  // namespace fastpade
