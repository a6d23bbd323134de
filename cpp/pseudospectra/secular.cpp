// sigma_min of a shifted companion matrix from a secular equation; docs/mathematics.md derives it.
//
// C - z I = [B | v], with B bidiagonal: -z on the diagonal and 1 below. Split v = B g + r, with r
// orthogonal to the columns of B and rho = |r|. Then lambda = sigma_min^2 solves
//
//     lambda f(lambda) = rho^2,   f = 1 + |g|^2 + lambda g^H inv(B^H B - lambda) g,
//
// below mu, the least eigenvalue of B^H B, or is mu where there is no such root. For |z| > 1,
// reversing the rows and dividing by -z gives the same problem in u = 1 / z.
#include <array>

#include "pseudospectra/secular_form.hpp"
#include "pseudospectra/sweep.hpp"
#include "support/control.hpp"
#include "support/precision.hpp"
#include "support/split_complex.hpp"

namespace fastpade {
namespace {

// sin(pi / 2n) in the working precision, from the root w of w^n = i. Newton's iteration doubles the
// digits of a double.
template <class T>
T half_step_sine(Index n) {
    const double angle = kPi / static_cast<double>(2 * n);
    Complex<T> w(std::cos(angle), std::sin(angle));
    for (int bits = 24; bits < Arithmetic<T>::bits(); bits *= 2) {
        Complex<T> power = T(1);
        Complex<T> square = w;
        for (Index rest = n; rest > 0; rest /= 2, square *= square) {
            if (rest % 2 != 0) power *= square;
        }
        w -= w * (Complex<T>(T(1)) - Complex<T>(0, 1) / power) / T(n);
    }
    return w.imag();
}

template <class T>
class SecularBatch {
    using V = Wide<T>;
    using P = Pack<T>;
    using Counts = std::conditional_t<kLanesOf<T> == 1, double, Vec>;
    // Several packs hide the latency of each other's recurrences.
    static constexpr int kPacks = std::is_same_v<T, double> ? 3 : 1;
    static constexpr Index kBlock = 16;
    template <class Item>
    using Each = std::array<Item, kPacks>;

   public:
    static constexpr Index kSize = Index{kPacks} * kLanesOf<T>;

    SecularBatch(const Values<T>& column, double rtol)
        : c_(column),
          n_(length(column)),
          rtol_(rtol),
          sine_(half_step_sine<T>(n_)),
          g_(n_),
          starts_((n_ + kBlock - 1) / kBlock) {}

    // Solves up to kSize points, all in one ring and on the same side of the unit circle.
    void solve(const Values<T>& points, const Index* which, Index count, bool outside,
               const Ring& ring, Sweep<T>& out) {
        ring_ = ring;
        Each<V> size{};
        for (int p = 0; p < kPacks; ++p) {
            P z;
            for (int l = 0; l < kLanesOf<T>; ++l) {
                z.set(l, points[which[std::min<Index>(p * kLanesOf<T> + l, count - 1)]]);
            }
            size[p] = one();
            u_[p] = z;
            if (outside) {
                const V unit = one() / larger(abs(z.re), abs(z.im));
                size[p] = sqrt(squared(z * unit)) / unit;
                u_[p] = inverse(z * unit) * unit;
            }
        }
        outside ? split_last_column<true>() : split_last_column<false>();
        const Each<Counts> passes = bracket();
        for (Index i = 0; i < count; ++i) {
            const Index p = i / kLanesOf<T>;
            const int l = static_cast<int>(i % kLanesOf<T>);
            const T low = lane(low_[p], l);
            const T value = sqrt((low + lane(high_[p], l)) * 0.5) * lane(size[p], l);
            out.values[which[i]] = value;
            out.lower[which[i]] = static_cast<double>(value) * (1 - rtol_);
            const auto taken = static_cast<std::int32_t>(lane(passes[p], l));
            out.steps[which[i]] = taken < max_passes() && value >= T(0) ? taken : -1;
        }
    }

   private:
    static Index max_passes() { return 120 * patience<T>(); }
    static V one() { return splat<V>(1); }

    // The last column is c - u e_last inside the circle, and e_first - u reverse(c) outside.
    template <bool Outside>
    [[nodiscard]] P coefficient(Index j) const {
        return P::fill(c_[Outside ? n_ - 1 - j : j]);
    }

    // The vector conj(u)^j is orthogonal to B. It gives rho, and then g from the bottom up. Each
    // power is one from the first block times that at the start of its own.
    template <bool Outside>
    void split_last_column() {
        Each<P> along{};
        for (int p = 0; p < kPacks; ++p) {
            const P u = u_[p];
            P stride = P::fill(T(1));
            std::array<V, kBlock + 1> norms{};  // of the first powers
            for (Index i = 0; i < kBlock; ++i) {
                powers_[i][p] = stride;
                norms[i + 1] = plus_inner(norms[i], stride, stride);
                stride = stride * u;
            }
            P start = P::fill(T(1));
            P sum;
            V norm{};
            for (Index first = 0; first < n_; first += kBlock) {
                const Index count = std::min(kBlock, n_ - first);
                starts_[first / kBlock][p] = start;
                if (first < ring_.terms[Outside])
                    sum = plus_product(sum, start, block_sum<Outside>(first, count, p));
                norm = fused(squared(start), norms[count], norm);
                start = start * stride;
            }
            const P last = starts_.back()[p] * powers_[(n_ - 1) % kBlock][p];
            sum = Outside ? minus_product(P::fill(T(1)), u, sum) : minus_product(sum, u, last);
            rho_squared_[p] = squared(sum) / norm;
            along[p] = sum * (one() / norm);
        }
        Each<P> g{};
        Each<V> mass{};
        if constexpr (!Outside) g.fill(P::fill(T(-1)));  // which stands for -u e_last
        for (Index first = (n_ - 1) / kBlock * kBlock; first >= 0; first -= kBlock) {
            const Index last = std::min(first + kBlock, n_) - 1;
            if (first >= ring_.powers) {
                for (Index j = last; j >= first; --j) {
                    const P c = coefficient<Outside>(j);
#pragma GCC unroll 3
                    for (int p = 0; p < kPacks; ++p) {
                        g_[j][p] = g[p] =
                            Outside ? u_[p] * (g[p] - c) : plus_product(c, u_[p], g[p]);
                        mass[p] = plus_inner(mass[p], g[p], g[p]);
                    }
                }
                continue;
            }
            Each<P> here;
            for (int p = 0; p < kPacks; ++p)
                here[p] = conj_product(starts_[first / kBlock][p], along[p]);
            // g_[j] holds the unknown j - 1.
            for (Index j = last; j >= std::max<Index>(first, 1); --j) {
                const P c = coefficient<Outside>(j);
#pragma GCC unroll 3
                for (int p = 0; p < kPacks; ++p) {
                    const P r =
                        minus_conj_product(Outside ? P() : c, powers_[j - first][p], here[p]);
                    g[p] = plus_product(r, u_[p], Outside ? g[p] - c : g[p]);
                    g_[j][p] = g[p];
                    mass[p] = plus_inner(mass[p], g[p], g[p]);
                }
            }
        }
        mass_ = mass;
    }

    template <bool Outside>
    [[nodiscard]] P block_sum(Index first, Index count, int p) const {
        P even;
        P odd;
        for (Index i = 0; i < count; i += 2) {
            even = plus_product(even, powers_[i][p], coefficient<Outside>(first + i));
            if (i + 1 == count) break;
            odd = plus_product(odd, powers_[i + 1][p], coefficient<Outside>(first + i + 1));
        }
        return even + odd;
    }

    // The smaller root of lambda (a + b / (pole - lambda)) = rho^2, free of cancellation.
    static V model_root(V a, V b, V pole, V rho_squared) {
        const V both = a * pole + rho_squared;
        const V apart = a * pole - rho_squared;
        const V root = sqrt(apart * apart + b * (b + both + both));
        return (rho_squared + rho_squared) * pole / (both + b + root);
    }

    // f - 1 is a sum of positive terms b / (pole - lambda) with every pole at or above mu. So the
    // tangent model with its pole at mu lies above f, and the one with a free pole below it:
    // their roots enclose lambda, and close in quadratically.
    Each<Counts> bracket() {
        Each<V> mu{};
        Each<V> at{};
        Each<Truth<T>> open{};
        Each<Counts> passes{};
        const V tolerance = splat<V>(std::max<Size<T>>(2 * rtol_, 8 * epsilon<T>()));
        for (int p = 0; p < kPacks; ++p) {
            const V radius = sqrt(squared(u_[p]));
            mu[p] = (one() - radius) * (one() - radius) + radius * splat<V>(sine_ * sine_ * 4);
            const V top = (one() + radius) * (one() + radius);
            low_[p] = model_root(one(), mass_[p] * mu[p], mu[p], rho_squared_[p]);
            high_[p] = smaller(mu[p], model_root(one(), mass_[p] * top, top, rho_squared_[p]));
            if (n_ == 1) low_[p] = high_[p] = rho_squared_[p];
            open[p] = high_[p] - low_[p] > tolerance * low_[p];
        }
        for (int pass = 0; pass < max_passes() &&
                           std::any_of(
                               open.begin(), open.end(), [](auto mask) { return any(mask); });
             ++pass) {
            for (int p = 0; p < kPacks; ++p) at[p] = (low_[p] + high_[p]) * splat<V>(0.5);
            const auto [h, slope] = SecularForm<T, kPacks>(g_, u_, ring_, rtol_)(at, open);
            for (int p = 0; p < kPacks; ++p) {
                const V excess = mass_[p] + at[p] * h[p];
                const V rate = larger(h[p] + at[p] * slope[p], splat<V>(edge<T>(1e-290)));
                const V room = mu[p] - at[p];
                const V reach = larger(smaller(excess / rate, splat<V>(8)), room);
                const V rest = one() + larger(excess - rate * room, V{});
                const V low = model_root(rest, rate * room * room, mu[p], rho_squared_[p]);
                const V high = model_root(one(), excess * reach, at[p] + reach, rho_squared_[p]);
                // The sign of the equation halves the bracket whatever the models say. Within
                // rounding of mu the factorisation fails, and the point counts as past the root.
                const Truth<T> bounded = excess < splat<V>(edge<T>(1e300));
                const Truth<T> sound = bounded & (h[p] >= V{});
                const Truth<T> before = sound & (at[p] * (one() + excess) < rho_squared_[p]);
                V new_low = select(before, at[p], low_[p]);
                V new_high = select(before, high_[p], at[p]);
                new_low = select(sound & (low > new_low), smaller(low, new_high), new_low);
                new_high = select(sound & (high < new_high), larger(high, new_low), new_high);
                low_[p] = select(open[p], new_low, low_[p]);
                high_[p] = select(open[p], new_high, high_[p]);
                passes[p] = select(open[p], passes[p] + 1, passes[p]);
                open[p] &= high_[p] - low_[p] > tolerance * low_[p];
            }
        }
        return passes;
    }

    const Values<T>& c_;
    Index n_;
    double rtol_;
    T sine_;
    Ring ring_{};
    std::vector<Each<P>> g_;
    std::vector<Each<P>> starts_;
    std::array<Each<P>, kBlock> powers_{};
    Each<P> u_{};
    Each<V> rho_squared_{};
    Each<V> mass_{};  // |g|^2
    Each<V> low_{};
    Each<V> high_{};
};

}  // namespace

template <class T>
Sweep<T> secular_sweep(const Values<T>& column, const Values<T>& points,
                       const SweepOptions& options) {
    // Long runs fill the batches of every ring, and short ones keep every thread busy.
    const Index run =
        kIsMultiple<T> ? 1 : std::clamp<Index>(length(points) / (8 * options.threads), 512, 8192);
    const Index blocks = (length(points) + run - 1) / run;
    std::vector<double> sizes;
    for (const auto& entry : column) sizes.push_back(std::abs(rounded(entry)));
    const auto rings = secular_rings(sizes, std::is_same_v<T, double> ? options.rtol : 0);
    Sweep<T> out(length(points));
    WorkQueue queue(blocks);
    const int bits = Arithmetic<T>::bits();
    run_threads(std::min(options.threads, blocks), [&] {
        const typename Arithmetic<T>::Scope precision(bits);
        const FlushSubnormals flush;
        SecularBatch<T> batch(column, options.rtol);
        std::vector<std::vector<Index>> groups(2 * rings.size());  // each ring inside, then outside
        for (Index block = 0; queue.take(block);) {
            for (Index i = block * run; i < std::min((block + 1) * run, length(points)); ++i) {
                const double square = squared(rounded(points[i]));
                const double folded = square > 1 ? 1 / square : square;
                Index ring = 0;
                while (rings[ring].square < folded) ++ring;
                groups[2 * ring + (square > 1 ? 1 : 0)].push_back(i);
            }
            for (Index k = 0; k < length(groups); ++k) {
                for (Index first = 0; first < length(groups[k]); first += batch.kSize) {
                    if (first % (32 * batch.kSize) == 0) checkpoint();
                    const Index count = std::min(batch.kSize, length(groups[k]) - first);
                    batch.solve(points, groups[k].data() + first, count, k % 2 == 1, rings[k / 2],
                                out);
                }
                groups[k].clear();
            }
        }
    });
    return out;
}

template Sweep<Real> secular_sweep(const Values<Real>&, const Values<Real>&, const SweepOptions&);

}  // namespace fastpade
