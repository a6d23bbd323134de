// The lower triangular map W that turns noise into independent unit numbers.
#pragma once

#include "support/types.hpp"

namespace fastpade {

class Parts;

// The noise is a stationary autoregression of order p, divided by each sample's weight. A weight of
// zero marks a missing sample. Each other sample gives its error of prediction from the p present
// samples before it, so none is lost at the start or after a gap. Without gaps that is exact; with
// them it is Vecchia's approximation.
class Whitening {
   public:
    Whitening(const Values<double>& reflection, std::vector<double> sample_weights);

    // These take and fill `size()` numbers, or the first `count`. Missing samples get zero.
    void apply(const Complex<double>* in, Complex<double>* out, Index count) const;
    void apply_adjoint(const Complex<double>* in, Complex<double>* out) const;
    void apply_inverse(const Complex<double>* in, Complex<double>* out) const;

    [[nodiscard]] Index size() const { return length(sample_weights_); }
    [[nodiscard]] Index present() const { return length(kept_); }
    [[nodiscard]] bool is_missing(Index n) const { return sample_weights_[n] == 0; }
    [[nodiscard]] const std::vector<double>& sample_weights() const { return sample_weights_; }
    // The samples that are present. Entry j of row i multiplies the weighted sample kept[i - j].
    [[nodiscard]] const std::vector<Index>& kept() const { return kept_; }
    [[nodiscard]] const Values<double>& row(Index i) const { return rows_[row_of_[i]]; }
    [[nodiscard]] bool is_identity() const {
        return order_ == 0 && steady_from_ == 0 && sample_weights_.back() == 1;
    }
    // From this sample on, W is the convolution with `steady_filter()`.
    [[nodiscard]] Index steady_from() const { return steady_from_; }
    [[nodiscard]] Values<double> steady_filter() const;
    // These two leave the weights out: log det of the correlation matrix, and the sum of |W|^2.
    [[nodiscard]] double log_determinant() const { return log_determinant_; }
    [[nodiscard]] double squared_norm() const { return squared_norm_; }

   private:
    [[nodiscard]] Values<double> row_after_gap(Index i, const Values<double>& correlation) const;
    [[nodiscard]] Parts gathered(const Complex<double>* in, Index count, bool levelled) const;
    void spread(Complex<double>* out, Index rows, Index count) const;

    std::vector<double> sample_weights_;
    std::vector<Index> kept_;
    // Rows 0 to p are the filters of each order; the others follow gaps.
    std::vector<Values<double>> rows_;
    std::vector<Index> row_of_;
    std::vector<Index> unusual_;  // each i whose row is not the filter of order p
    Index order_;
    Index steady_from_ = 0;
    double log_determinant_ = 0;
    double squared_norm_ = 0;
};

}  // namespace fastpade
