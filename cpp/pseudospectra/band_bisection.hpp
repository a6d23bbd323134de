// sigma_min of a band by bisection, one shift a lane. With M = A - z B, a Cholesky factorisation of
// M^H M - s^2 I succeeds exactly if s is below sigma_min. That takes the same number of passes
// however the singular values cluster, but squares the condition number.
#pragma once

#include "pseudospectra/sweep.hpp"
#include "support/control.hpp"
#include "support/split_complex.hpp"

namespace fastpade {

class BandBisection {
    using P = Split<Vec>;

   public:
    // The band is stored as for banded_sweep().
    BandBisection(const Dense<double>& a, const Dense<double>& b, Index below)
        : a_(a),
          b_(b),
          n_(a.cols),
          width_(a.rows),
          below_(below),
          gram_(n_ * width_),
          open_(width_ * width_) {}

    // The least sigma_min, over the norm of M, at which rounding takes under a quarter of `rtol`.
    static double least_share(Index width, double rtol) {
        return std::sqrt(4 * static_cast<double>(width + 2) * kEpsilon<double> / rtol);
    }

    // Narrows the bounds of each lane until they are within half of `rtol`, or have no level
    // between them. `low` starts as the least value to look at; `high` ends as 0 below that.
    void narrow(P z, Vec& low, Vec& high, const SweepOptions& options) {
        form_gram(z);
        const Vec least = low;
        Mask proved{};  // whether `low` is a bound
        Vec step = high * kFirstStep;
        for (;;) {
            checkpoint();
            Mask open =
                (proved & (high - low > low * (options.rtol / 2))) | (~proved & (high > least));
            for (int l = 0; l < kWidth && !options.levels.empty(); ++l) {
                const auto above = std::lower_bound(options.levels.begin(), options.levels.end(),
                                                    low[l] * (1 - options.rtol));
                const bool placed =
                    above == options.levels.end() || *above > high[l] * (1 + options.rtol);
                if (proved[l] != 0 && placed) open[l] = 0;
            }
            if (!any(open)) break;
            const Vec trial =
                select(proved, (low + high) / 2, larger(larger(high - step, high / 4), least));
            const Mask below = is_definite(trial * trial);
            low = select(open & below, trial, low);
            high = select(open & ~below, trial, high);
            proved |= open & below;
            step *= 4;
        }
        high = select(proved, high, Vec{});
    }

   private:
    // Lanczos has usually come this close when it hands a point over.
    static constexpr double kFirstStep = 1.0 / 8;

    // Row j of `gram_` holds row j of M^H M from its diagonal on.
    void form_gram(P z) {
        std::fill(gram_.begin(), gram_.end(), P());
        P* row = open_.data();
        for (Index i = 0; i < n_; ++i) {
            const Index first = std::max<Index>(below_ - i, 0);
            const Index end = std::min(width_, n_ + below_ - i);
            for (Index k = first; k < end; ++k)
                row[k] = minus_product(P::fill(a_(k, i)), z, P::fill(b_(k, i)));
            for (Index k = first; k < end; ++k) {
                P* sums = &gram_[(i - below_ + k) * width_];
                for (Index l = k; l < end; ++l)
                    sums[l - k] = plus_conj_product(sums[l - k], row[k], row[l]);
            }
        }
    }

    template <int Width>
    [[gnu::always_inline]] Mask eliminate(Vec shift, P* open) const {
        const Index width = Width > 0 ? Width : width_;
        Mask definite = ~Mask{};
        for (Index j = 0; j < n_; ++j) {
            // Row i of `open` holds what the pivots so far take from row j + i.
            P* row = open + (width - 1) * width;
#pragma GCC unroll 6
            for (Index k = 0; k < width; ++k)
                row[k] = gram_[j * width + k] - (k + 1 < width ? open[k] : P());
            const Vec pivot = row[0].re - shift;
            definite &= pivot > 0;
            const Vec unit = 1 / pivot;
#pragma GCC unroll 6
            for (Index i = 1; i < width; ++i) {
                const P factor = row[i] * unit;
#pragma GCC unroll 6
                for (Index k = i; k < width; ++k) {
                    const P earlier = k + 1 < width ? open[i * width + k - i] : P();
                    open[(i - 1) * width + k - i] = plus_conj_product(earlier, factor, row[k]);
                }
            }
        }
        return definite;
    }

    // The usual widths keep the open rows in registers.
    template <int Width = 2>
    Mask is_definite(Vec shift) {
        if constexpr (Width <= 5) {
            if (width_ != Width) return is_definite<Width + 1>(shift);
            P open[Width * Width];
            return eliminate<Width>(shift, open);
        } else {
            std::fill(open_.begin(), open_.end(), P());
            return eliminate<0>(shift, open_.data());
        }
    }

    const Dense<double>& a_;
    const Dense<double>& b_;
    Index n_;
    Index width_;
    Index below_;
    std::vector<P> gram_;
    std::vector<P> open_;
};

}  // namespace fastpade
