// The noise of the signals in the lanes of LaneDescent: what it does to a residual, and to the Gram
// matrix of [V, diag(n) V]. As in noise/gram.cpp, that is summed row by row while the noise
// changes, and in closed form from where it is steady.
#pragma once

#include "hankel/power_sums.hpp"
#include "montecarlo/lane_triangle.hpp"
#include "noise/whitening.hpp"
#include "select/priors.hpp"

namespace fastpade {

class LaneNoise {
    using P = Split<Vec>;

   public:
    // Counts have a `count_unit` above zero, and no colour. Their `whitening` marks only the gaps.
    LaneNoise(const Whitening& whitening, double count_unit, Index order)
        : whitening_(whitening),
          unit_(count_unit),
          order_(order),
          head_(has_counts() ? whitening.size() : whitening.steady_from()),
          filter_(whitening.steady_filter()),
          is_white_(whitening.is_identity() && !has_counts()),
          level_(order),
          lead_(order) {
        if (is_coloured()) {
            const std::vector<Index>& kept = whitening.kept();
            head_rows_ = std::lower_bound(kept.begin(), kept.end(), head_) - kept.begin();
            levelled_.resize(kept.size());
            whitened_.resize(kept.size());
            columns_.resize(2 * order * head_rows_);
            line_.resize(head_);
        } else if (!is_white_) {
            for (const double weight : whitening.sample_weights())
                precision_.push_back(splat<Vec>(weight * weight));
        }
    }

    [[nodiscard]] bool is_white() const { return is_white_; }
    [[nodiscard]] bool has_counts() const { return unit_ > 0; }

    // Gives counts the variances of their lines, which are `x` less the `residual`. Returns the
    // misfit under the variances that they had.
    Vec follow_means(const std::vector<P>& x, const std::vector<P>& residual) {
        const auto least = splat<Vec>(selection::kMinMeanCount * unit_);
        const auto variance = [&](Index n) {
            return unit_ * larger(x[n].re - residual[n].re, least);
        };
        const std::vector<Index>& kept = whitening_.kept();
        Vec misfit{};
        for (const Index n : kept)
            misfit = fused(residual[n].re * residual[n].re, precision_[n], misfit);
        // Division is slow, so one serves two samples.
        for (Index i = 0, j = length(kept) - 1; i <= j; ++i, --j) {
            const Vec early = variance(kept[i]);
            const Vec late = variance(kept[j]);
            const Vec both = 1 / (early * late);
            precision_[kept[i]] = both * late;
            precision_[kept[j]] = both * early;
        }
        return misfit;
    }

    // Replaces the residual r by W^H W r, and returns |W r|^2.
    Vec weigh(std::vector<P>& residual) {
        Vec misfit{};
        if (!is_coloured()) {
            for (Index n = 0; n < length(residual); ++n) {
                const auto [re, im] = residual[n] * precision_[n];
                misfit = plus_inner(misfit, residual[n], {re, im});
                residual[n] = {re, im};
            }
            return misfit;
        }
        const Index rows = whitening_.present();
        whiten(residual.data(), rows, whitened_.data());
        std::fill(levelled_.begin(), levelled_.end(), P());
        for (Index i = 0; i < rows; ++i) {
            const P error{whitened_[i].re, whitened_[i].im};
            const Values<double>& taps = whitening_.row(i);
            misfit += squared(error);
            for (Index j = 0; j < length(taps); ++j)
                levelled_[i - j] = plus_conj_product(levelled_[i - j], P::fill(taps[j]), error);
        }
        if (rows < length(residual)) std::fill(residual.begin(), residual.end(), P());
        for (Index i = 0; i < rows; ++i) {
            const Index n = whitening_.kept()[i];
            residual[n] = levelled_[i] * splat<Vec>(whitening_.sample_weights()[n]);
        }
        return misfit;
    }

    void fill_gram(const std::vector<P>& poles, LaneTriangle& gram) {
        const Index steady = whitening_.size() - head_;
        if (!is_white_ && steady > 0) filter_lines(poles);
        if (is_coloured()) whiten_lines(poles);
        for (Index i = 0; i < order_; ++i) {
            for (Index j = 0; j <= i; ++j) {
                const P ratio = conj_product(poles[i], poles[j]);
                Block block;
                if (steady > 0) block = steady_block(i, j, power_sums<3, double>(ratio, steady));
                if (head_ > 0)
                    block += is_coloured() ? whitened_block(i, j) : weighted_block(ratio);
                gram.row(i)[j] = block.lines;
                gram.row(order_ + j)[i] = conj(block.line_slope);
                gram.row(order_ + i)[j] = block.slope_line;
                gram.row(order_ + i)[order_ + j] = block.slopes;
            }
        }
    }

   private:
    // The inner products of a line z^n and its slope n z^n with those of another.
    struct Block {
        P lines;
        P line_slope;
        P slope_line;
        P slopes;

        void operator+=(const Block& other) {
            *this = {lines + other.lines, line_slope + other.line_slope,
                     slope_line + other.slope_line, slopes + other.slopes};
        }
    };

    [[nodiscard]] bool is_coloured() const { return length(filter_) > 1; }

    // The first `rows` of W x, which has one for each sample that is present.
    void whiten(const P* x, Index rows, P* out) {
        for (Index i = 0; i < rows; ++i) {
            const Index n = whitening_.kept()[i];
            levelled_[i] = x[n] * splat<Vec>(whitening_.sample_weights()[n]);
            const Values<double>& taps = whitening_.row(i);
            P sum;
            for (Index j = length(taps) - 1; j >= 0; --j)
                sum = plus_product(sum, P::fill(taps[j]), levelled_[i - j]);
            out[i] = {sum.re, sum.im};
        }
    }

    P* column(Index k) { return columns_.data() + k * head_rows_; }

    void whiten_lines(const std::vector<P>& poles) {
        for (Index k = 0; k < order_; ++k) {
            P power = P::fill(1);
            for (Index n = 0; n < head_; ++n, power = power * poles[k])
                line_[n] = {power.re, power.im};
            whiten(line_.data(), head_rows_, column(k));
            for (Index n = 0; n < head_; ++n) line_[n] = line_[n] * time(n);
            whiten(line_.data(), head_rows_, column(order_ + k));
        }
    }

    Block whitened_block(Index i, Index j) {
        const P* line = column(i);
        const P* slope = column(order_ + i);
        const P* other_line = column(j);
        const P* other_slope = column(order_ + j);
        Block sums;
        for (Index n = 0; n < head_rows_; ++n) {
            sums.lines = plus_conj_product(sums.lines, line[n], other_line[n]);
            sums.line_slope = plus_conj_product(sums.line_slope, line[n], other_slope[n]);
            sums.slope_line = plus_conj_product(sums.slope_line, slope[n], other_line[n]);
            sums.slopes = plus_conj_product(sums.slopes, slope[n], other_slope[n]);
        }
        return sums;
    }

    // The sums of precision[n] n^p ratio^n.
    [[nodiscard]] Block weighted_block(P ratio) const {
        P sums[3];
        P power = P::fill(1);
        Vec at{};
        for (Index n = 0; n < head_; ++n, at += 1, power = power * ratio) {
            const Vec ramped = precision_[n] * at;
            sums[0] = plus_scaled(sums[0], power, precision_[n]);
            sums[1] = plus_scaled(sums[1], power, ramped);
            sums[2] = plus_scaled(sums[2], power, ramped * at);
        }
        return {sums[0], sums[1], sums[1], sums[2]};
    }

    // A filter keeps the poles. Counting m from the first steady sample, z^n becomes level z^m, and
    // n z^n becomes (level m + lead) z^m.
    void filter_lines(const std::vector<P>& poles) {
        const Index oldest = head_ - length(filter_) + 1;
        for (Index k = 0; k < order_; ++k) {
            P power = P::fill(1);
            P square = poles[k];
            for (Index bits = oldest; bits > 0; bits /= 2, square = square * square) {
                if (bits % 2 != 0) power = power * square;
            }
            level_[k] = lead_[k] = P();
            for (Index n = oldest; n <= head_; ++n, power = power * poles[k]) {
                const P term = P::fill(filter_[head_ - n]) * power;
                level_[k] = level_[k] + term;
                lead_[k] = plus_scaled(lead_[k], term, time(n));
            }
        }
    }

    [[nodiscard]] Block steady_block(Index i, Index j, const std::array<P, 3>& sums) const {
        if (is_white_) return {sums[0], sums[1], sums[1], sums[2]};
        const P plain = sums[0] * level_[j];
        const P ramped = sums[1] * level_[j];
        const P sloped = plus_product(ramped, sums[0], lead_[j]);
        const P bent = plus_product(sums[2] * level_[j], sums[1], lead_[j]);
        return {conj_product(level_[i], plain), conj_product(level_[i], sloped),
                plus_conj_product(conj_product(level_[i], ramped), lead_[i], plain),
                plus_conj_product(conj_product(level_[i], bent), lead_[i], sloped)};
    }

    static Vec time(Index n) { return splat<Vec>(static_cast<double>(n)); }

    const Whitening& whitening_;
    double unit_;
    Index order_;
    Index head_;           // the samples before the noise is steady
    Index head_rows_ = 0;  // those of them that are present
    Values<double> filter_;
    bool is_white_;
    std::vector<Vec> precision_;  // of each sample, without colour
    std::vector<P> level_;
    std::vector<P> lead_;
    std::vector<P> levelled_;
    std::vector<P> whitened_;
    std::vector<P> line_;
    std::vector<P> columns_;  // the head of W [V, diag(n) V]
};

}  // namespace fastpade
