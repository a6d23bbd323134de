#include "noise/whitening.hpp"

#include <utility>

#include "linalg/cholesky.hpp"
#include "noise/autoregression.hpp"
#include "noise/parts.hpp"
#include "support/control.hpp"
#include "support/packed.hpp"

namespace fastpade {
namespace {

// Above the rounding errors of the correlations, and far below the floor of any estimated colour.
constexpr double kMinRidge = 1e-12;

// Packs whose sums stay in registers together, so that no product waits for the last.
constexpr Index kPacksTogether = 4;
constexpr Index kStretch = kPacksTogether * kWidth;

// out[n] = sum(taps[j] x[n + direction j]) for each n below `count`. `x` has a stretch to spare.
void filter(const Parts& x, Index count, const Values<double>& taps, Index direction,
            Complex<double>* out) {
    const bool has_real_taps = is_real(taps);
    for (Index first = 0; first < count; first += kStretch) {
        Pack<double> sums[kPacksTogether];
        for (Index j = 0; j < length(taps); ++j) {
            const auto tap = Pack<double>::fill(taps[j]);
#pragma GCC unroll 4
            for (Index p = 0; p < kPacksTogether; ++p) {
                const Pack<double> samples = x.pack_at(first + p * kWidth + direction * j);
                sums[p] = has_real_taps ? plus_scaled(sums[p], samples, tap.re)
                                        : plus_product(sums[p], tap, samples);
            }
        }
        Complex<double> last[kStretch];
        Complex<double>* to = first + kStretch <= count ? out + first : last;
#pragma GCC unroll 4
        for (Index p = 0; p < kPacksTogether; ++p) {
            store_parts(sums[p].re, sums[p].im, reinterpret_cast<double*>(to + p * kWidth),
                        kLaneIndices);
        }
        if (to == last) std::copy_n(last, count - first, out + first);
    }
}

}  // namespace

Whitening::Whitening(const Values<double>& reflection, std::vector<double> sample_weights)
    : sample_weights_(std::move(sample_weights)),
      rows_(unit_filters(reflection)),
      order_(length(reflection)) {
    kept_.resize(size() - std::count(sample_weights_.begin(), sample_weights_.end(), 0.0));
    for (Index n = 0, i = 0; i < present(); ++n) {
        kept_[i] = n;
        i += sample_weights_[n] != 0 ? 1 : 0;
    }
    const auto differs = [&](double weight) {
        return weight != sample_weights_.back() || weight == 0;
    };
    const Index last_change =
        sample_weights_.rend() -
        std::find_if(sample_weights_.rbegin(), sample_weights_.rend(), differs);
    steady_from_ = std::min(last_change + order_, size());

    Values<double> correlation;
    row_of_.assign(kept_.size(), order_);
    for (Index i = 0; i < (present() < size() ? present() : std::min(order_, size())); ++i) {
        const Index before = std::min(i, order_);
        const bool contiguous = kept_[i] - kept_[i - before] == before;
        row_of_[i] = contiguous ? before : length(rows_);
        if (row_of_[i] != order_) unusual_.push_back(i);
        if (contiguous) continue;
        checkpoint();
        if (correlation.empty()) correlation = autocorrelation(reflection, size());
        rows_.push_back(row_after_gap(i, correlation));
    }
    std::vector<double> uses(rows_.size());
    uses[order_] = static_cast<double>(present() - length(unusual_));
    for (const Index i : unusual_) ++uses[row_of_[i]];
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
    const Cholesky<double> cholesky = definite_factor(std::move(c), kMinRidge);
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
    for (auto& entry : filter) entry *= sample_weights_.back();
    return filter;
}

// The first `count` samples that are present, each times its weight if `levelled`.
Parts Whitening::gathered(const Complex<double>* in, Index count, bool levelled) const {
    Parts parts(count + kStretch, order_);
    Index i = 0;
    for (; present() == size() && i + kWidth <= count; i += kWidth) {
        parts.set_pack(
            i, levelled ? load_pack(in + i) * load(&sample_weights_[i]) : load_pack(in + i));
    }
    for (; i < count; ++i) parts.set(i, in[kept_[i]] * (levelled ? sample_weights_[kept_[i]] : 1));
    return parts;
}

// Moves the first `rows` entries of `out` to the places of their samples, among `count`.
void Whitening::spread(Complex<double>* out, Index rows, Index count) const {
    if (rows == count) return;
    std::fill(out + rows, out + count, Complex<double>());
    for (Index i = rows - 1; i >= 0; --i) out[kept_[i]] = std::exchange(out[i], {});
}

// Most rows are the filter of the full order, and go a pack at a time. The others are done singly.
void Whitening::apply(const Complex<double>* in, Complex<double>* out, Index count) const {
    if (is_identity()) {
        std::copy_n(in, count, out);
        return;
    }
    const Index rows = std::lower_bound(kept_.begin(), kept_.end(), count) - kept_.begin();
    const Parts levelled = gathered(in, rows, true);
    filter(levelled, rows, rows_[order_], -1, out);
    for (const Index i : unusual_) {
        if (i >= rows) break;
        const Values<double>& row = rows_[row_of_[i]];
        Complex<double> sum;
        for (Index j = 0; j < length(row); ++j) sum += row[j] * levelled.get(i - j);
        out[i] = sum;
    }
    spread(out, rows, count);
}

void Whitening::apply_adjoint(const Complex<double>* in, Complex<double>* out) const {
    if (is_identity()) {
        std::copy_n(in, size(), out);
        return;
    }
    Parts usual = gathered(in, present(), false);
    for (const Index i : unusual_) usual.set(i, {});
    Values<double> taps = rows_[order_];
    for (auto& tap : taps) tap = std::conj(tap);
    filter(usual, present(), taps, 1, out);
    for (const Index i : unusual_) {
        const Values<double>& row = rows_[row_of_[i]];
        for (Index j = 0; j < length(row); ++j) out[i - j] += std::conj(row[j]) * in[kept_[i]];
    }
    spread(out, present(), size());
    for (Index n = 0; n < size(); ++n) out[n] *= sample_weights_[n];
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
    for (Index i = 0; i < present(); ++i) out[kept_[i]] = levelled[i] / sample_weights_[kept_[i]];
}

}  // namespace fastpade
