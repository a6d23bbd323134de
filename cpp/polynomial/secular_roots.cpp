// Aberth's iteration on a secular equation (Bini and Robol, "Solving secular and polynomial
// equations: a multiprecision algorithm").
//
// Root i is sought as node[i] + s[i] t[i], where s[i] is about the distance to the nearest node.
// With r[j] = s[i] / (node[i] - node[j]) and v[j] = s[j] / (node[j] - node[i]), it solves
//     t (1 + G(t)) + w[i] / s[i] = 0,   G(t) = -sum(v[j] (w[j] / s[j]) / (1 + r[j] t)).
// No r or v is much above 1, so doubles hold these however the nodes cluster.
#include "polynomial/secular_roots.hpp"

#include <numeric>

#include "support/control.hpp"
#include "support/packed.hpp"

namespace fastpade {
namespace {

using lanes::Limb;

// 2^power, or zero where that is too small to matter.
double power_of_two(Limb power) {
    if (power < -1000) return 0;
    return __builtin_bit_cast(double, static_cast<std::uint64_t>(1023 + std::min<Limb>(power, 1000))
                                          << 52U);
}

class SecularEquation {
    using C = Complex<double>;
    using P = Split<Vec>;

   public:
    SecularEquation(const lanes::Differences& apart, const std::vector<Index>& moving,
                    const Scaled& w)
        : n_(length(moving)),
          packs_(pack_count<double>(n_)),
          scales_(w.exponents),
          r_(n_ * packs_),
          v_(n_ * packs_),
          weights_(packs_),
          t_(packs_),
          sums_(n_) {
        const auto place = [&](Index i, Index j) { return moving[i] * apart.n + moving[j]; };
        Limb largest = 0;
        for (Index i = 0; i < n_; ++i) {
            for (Index j = 0, seen = 0; j < n_; ++j) {
                const Limb size = apart.exponents[place(i, j)];
                if (j != i && (seen++ == 0 || size < scales_[i])) scales_[i] = size;
            }
            largest = std::max(largest, w.exponents[i] - scales_[i]);
        }
        // The whole equation is divided by what would overflow.
        const Limb excess = std::max<Limb>(largest - 400, 0);
        one_ = power_of_two(-excess);
        for (Index i = 0; i < n_; ++i) {
            const double size = power_of_two(w.exponents[i] - scales_[i] - excess);
            weights_[i / kWidth].set(i % kWidth, w.mantissas[i] * size);
            for (Index j = 0; j < n_; ++j) {
                if (j == i) continue;
                const C mantissa = apart.mantissas[place(i, j)];
                const C inverse = std::conj(mantissa) * (1 / squared(mantissa));
                const Limb exponent = apart.exponents[place(i, j)];
                const Index at = i * packs_ + j / kWidth;
                r_[at].set(j % kWidth, inverse * power_of_two(scales_[i] - exponent));
                v_[at].set(j % kWidth, -inverse * power_of_two(scales_[j] - exponent));
            }
        }
    }

    // One step for root i. Returns whether it needs another.
    bool move(Index i) {
        const C t = t_[i / kWidth].get(i % kWidth);
        const C weight = weights_[i / kWidth].get(i % kWidth);
        const P wide = P::fill(t);
        P sum;
        P slope;
        P push;
        Vec size{};
        for (Index p = 0; p < packs_; ++p) {
            const P& r = r_[i * packs_ + p];
            const P& v = v_[i * packs_ + p];
            const P to_node = plus_product(P::fill(1.0), r, wide);
            const P to_root = plus_product(to_node, v, t_[p]);
            const Vec node_size = squared(to_node);
            const Vec root_size = squared(to_root);
            const Vec both = 1 / (node_size * root_size);
            const P q = conj(to_node) * (both * root_size);
            const P term = v * weights_[p] * q;
            const P pull = r * q;
            sum = sum - term;
            size += taxicab(term);
            slope = plus_product(slope, term, pull);
            push = minus_product(push + pull, r, conj(to_root) * (both * node_size));
        }
        const C factor = one_ + (sums_[i] = sum.sum());
        const C value = t * factor + weight;
        const double noise = std::abs(t) * (one_ + lane_sum(size)) + std::abs(weight);
        if (!(std::abs(value) > 4 * kEpsilon<double> * noise)) return false;
        const C step = value / (factor + t * slope.sum() + value * push.sum());
        if (!is_finite(step)) return false;
        t_[i / kWidth].set(i % kWidth, t - step);
        return std::abs(step) > 4 * kEpsilon<double> * std::abs(t);
    }

    // Near a simple root the step is -w / (1 + G) with a small G. Left as a share of w, it doubles
    // the digits of the node.
    void write(Index i, const Scaled& w, SecularSteps& out) const {
        const C t = t_[i / kWidth].get(i % kWidth);
        const C weight = weights_[i / kWidth].get(i % kWidth);
        const bool close = one_ == 1 && std::abs(sums_[i]) < 0.1 &&
                           std::abs(t * (1.0 + sums_[i]) + weight) <= 1e-10 * std::abs(weight);
        out.corrected.push_back(close ? 1 : 0);
        out.offsets.mantissas.push_back(close ? w.mantissas[i] * sums_[i] / (1.0 + sums_[i]) : t);
        out.offsets.exponents.push_back(close ? w.exponents[i] : scales_[i]);
    }

   private:
    Index n_;
    Index packs_;
    std::vector<Limb> scales_;
    std::vector<P> r_;
    std::vector<P> v_;
    std::vector<P> weights_;  // w / s
    std::vector<P> t_;
    Values<double> sums_;  // G
    double one_ = 1;
};

}  // namespace

SecularSteps secular_steps(const lanes::Differences& apart, const std::vector<Index>& moving,
                           const Scaled& w) {
    // What is unfinished after so many goes on from new nodes.
    constexpr int kMaxSweeps = 100;
    const FlushSubnormals flush;
    SecularEquation equation(apart, moving, w);
    std::vector<Index> active(moving.size());
    std::iota(active.begin(), active.end(), 0);
    for (int sweep = 0; sweep < kMaxSweeps && !active.empty(); ++sweep) {
        checkpoint();
        Index kept = 0;
        for (const Index i : active) {
            if (equation.move(i)) active[kept++] = i;
        }
        active.resize(kept);
    }
    SecularSteps steps;
    for (Index i = 0; i < length(moving); ++i) equation.write(i, w, steps);
    return steps;
}

std::vector<Index> disc_groups(const lanes::Differences& apart, const std::vector<double>& radii) {
    const Index n = apart.n;
    std::vector<Index> first(n);
    std::iota(first.begin(), first.end(), 0);
    const auto find = [&](Index i) {
        while (first[i] != i) i = first[i] = first[first[i]];
        return i;
    };
    for (Index i = 0; i < n; ++i) {
        for (Index j = 0; j < i; ++j) {
            const auto exponent = static_cast<double>(apart.exponents[i * n + j]);
            if (std::max(radii[i], radii[j]) < exponent - 4) continue;
            const Index mine = find(i);
            const Index other = find(j);
            if (mine == other) continue;
            // In doubt, discs touch.
            const double reach = std::exp2(radii[i] - exponent) + std::exp2(radii[j] - exponent);
            if (reach * (1 + 1e-6) >= std::abs(apart.mantissas[i * n + j]))
                first[std::max(mine, other)] = std::min(mine, other);
        }
    }
    for (Index i = 0; i < n; ++i) first[i] = find(i);
    return first;
}

}  // namespace fastpade
