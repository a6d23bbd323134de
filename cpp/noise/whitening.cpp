#include "noise/whitening.hpp"

#include "linalg/cholesky.hpp"
#include "noise/autoregression.hpp"
#include "noise/parts.hpp"
#include "support/control.hpp"

namespace fastpade {
namespace {

// Above the rounding errors of the correlations, and far below the floor of any estimated colour.
constexpr double kLeastRidge = 1e-12;

// sum(taps[j] x[n + direction j]) for each n below `count`.
Parts filtered(const Parts& x, Index count, const Values<double>& taps, Index direction) {
    Parts sums(count, 0);
    for (Index n = 0; n < count; n += kWidth) {
        Pack<double> sum;
        for (Index j = 0; j < length(taps); ++j) {
            sum = sum + Pack<double>::fill(taps[j]) * x.pack_at(n + direction * j);
        }
        sums.set_pack(n, sum);
    }
    return sums;
}

}  // namespace

Whitening::Whitening(const Values<double>& reflection, std::vector<double> gains)
    : gains_(std::move(gains)), rows_(unit_filters(reflection)), order_(length(reflection)) {
    kept_.reserve(gains_.size());
    row_of_.reserve(gains_.size());
    Index last_change = 0;
    for (Index n = 0; n < size(); ++n) {
        if (gains_[n] != 0) kept_.push_back(n);
        if (gains_[n] != gains_.back() || gains_[n] == 0) last_change = n + 1;
    }
    steady_from_ = std::min(last_change + order_, size());

    Values<double> correlation;
    for (Index i = 0; i < present(); ++i) {
        const Index before = std::min(i, order_);
        const bool contiguous = kept_[i] - kept_[i - before] == before;
        row_of_.push_back(contiguous ? before : length(rows_));
        if (contiguous) continue;
        checkpoint();
        if (correlation.empty()) correlation = autocorrelation(reflection, size());
        rows_.push_back(row_after_gap(i, correlation));
    }
    std::vector<double> uses(rows_.size());
    for (const Index row : row_of_) ++uses[row];
    for (Index row = 0; row < length(rows_); ++row) {
        log_determinant_ -= uses[row] * std::log(squared(rows_[row][0]));
        for (const auto& entry : rows_[row]) squared_norm_ += uses[row] * squared(entry);
    }
}

// With C the correlations of a sample and those before it, the prediction error is the combination
// conj(inv(C) e_0), since that is uncorrelated with all but the sample itself.
Values<double> Whitening::row_after_gap(Index i, const Values<double>& correlation) const {
    const Index count = std::min(i, order_) + 1;
    Matrix<double> c = Matrix<double>::Zero(count, count);
    for (Index k = 0; k < count; ++k) {
        for (Index j = k; j < count; ++j) {
            c(j, k) = std::conj(correlation[kept_[i - k] - kept_[i - j]]);
        }
    }
    // A filter that was estimated between many gaps can make the samples all but dependent.
    const Cholesky<double> cholesky = definite_factor(std::move(c), kLeastRidge);
    Column<double> first = Column<double>::Zero(count);
    first[0] = 1;
    const Column<double> solution = cholesky.solve(first);
    Values<double> row(count);
    for (Index j = 0; j < count; ++j) {
        row[j] = std::conj(solution[j]) / std::sqrt(solution[0].real());
    }
    return row;
}

Values<double> Whitening::steady_filter() const {
    Values<double> filter = rows_[order_];
    for (auto& entry : filter) entry *= gains_.back();
    return filter;
}

// Most rows are the filter of the full order, and go a pack at a time. The others are done singly.
void Whitening::apply(const Complex<double>* in, Complex<double>* out, Index count) const {
    const Index rows = std::lower_bound(kept_.begin(), kept_.end(), count) - kept_.begin();
    Parts levelled(rows, order_);
    for (Index i = 0; i < rows; ++i) levelled.set(i, in[kept_[i]] * gains_[kept_[i]]);
    const Parts usual = filtered(levelled, rows, rows_[order_], -1);
    std::fill_n(out, count, Complex<double>());
    for (Index i = 0; i < rows; ++i) {
        if (row_of_[i] == order_) {
            out[kept_[i]] = usual.get(i);
            continue;
        }
        const Values<double>& row = rows_[row_of_[i]];
        Complex<double> sum;
        for (Index j = 0; j < length(row); ++j) sum += row[j] * levelled.get(i - j);
        out[kept_[i]] = sum;
    }
}

void Whitening::apply_adjoint(const Complex<double>* in, Complex<double>* out) const {
    Parts usual(present(), order_);
    for (Index i = 0; i < present(); ++i) {
        if (row_of_[i] == order_) usual.set(i, in[kept_[i]]);
    }
    Values<double> taps = rows_[order_];
    for (auto& tap : taps) tap = std::conj(tap);
    Parts sums = filtered(usual, present(), taps, 1);
    for (Index i = 0; i < present(); ++i) {
        if (row_of_[i] == order_) continue;
        const Values<double>& row = rows_[row_of_[i]];
        for (Index j = 0; j < length(row); ++j) {
            sums.set(i - j, sums.get(i - j) + std::conj(row[j]) * in[kept_[i]]);
        }
    }
    std::fill_n(out, size(), Complex<double>());
    for (Index i = 0; i < present(); ++i) out[kept_[i]] = sums.get(i) * gains_[kept_[i]];
}

void Whitening::apply_inverse(const Complex<double>* in, Complex<double>* out) const {
    Values<double> levelled(kept_.size());
    for (Index i = 0; i < present(); ++i) {
        const Values<double>& row = rows_[row_of_[i]];
        Complex<double> sum = in[kept_[i]];
        for (Index j = 1; j < length(row); ++j) sum -= row[j] * levelled[i - j];
        levelled[i] = sum / row[0].real();
    }
    std::fill_n(out, size(), Complex<double>());
    for (Index i = 0; i < present(); ++i) out[kept_[i]] = levelled[i] / gains_[kept_[i]];
}

}  // namespace fastpade
