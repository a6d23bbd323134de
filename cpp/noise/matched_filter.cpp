#include "noise/matched_filter.hpp"

#include "linalg/convolution.hpp"
#include "support/control.hpp"

namespace fastpade {
namespace {

// Two of the widest packs, so that the frequencies are the same for every instruction set.
constexpr Index kMinFrequencies = 16;

Index frequency_count(Index size) {
    Index count = kMinFrequencies;
    while (count < 2 * size) count *= 2;
    return count;
}

// exp(-2 pi i l / period) in lane l.
Pack<double> lane_turns(Index period) {
    const Complex<double> turn = std::polar(1.0, -2 * kPi / static_cast<double>(period));
    Pack<double> turns;
    Complex<double> power = 1;
    for (int l = 0; l < kWidth; ++l, power *= turn) turns.set(l, power);
    return turns;
}

// The periodogram of a residual times one decaying envelope of unit energy.
//
// Of W P frequencies, lane l takes those that are l modulo W. They are the transform over P points
// of the samples, turned by exp(-2 pi i l n / (W P)) and summed over the n that agree modulo P.
class MatchedFilter {
   public:
    MatchedFilter(Index size, double rate, double lifetimes) {
        // A line that is gone after few samples is broad, and needs as few frequencies.
        while (rate * static_cast<double>(size) > lifetimes * static_cast<double>(stride_) &&
               frequency_count(size) > kMinFrequencies * stride_) {
            stride_ *= 2;
        }
        envelope_.resize(size / stride_);
        const double fall = std::exp(-rate);
        double height = 1;
        for (double& entry : envelope_) {
            entry = height;
            energy_ += height * height;
            height *= fall;
        }
        work_.resize(frequency_count(size) / stride_ / kWidth);
        transform_ = PackTransform<double>::of(packs());
        step_ = lane_turns(packs() * kWidth);
    }

    [[nodiscard]] Index stride() const { return stride_; }
    [[nodiscard]] Index packs() const { return length(work_); }

    // Calls take(position, bins) for each pack, in the transform's bit-reversed order.
    template <class Take>
    void apply(const Complex<double>* residual, const double* sample_weights, Take take) {
        const Index count = length(envelope_);
        double energy = sample_weights == nullptr ? energy_ : std::numeric_limits<double>::min();
        std::fill(work_.begin(), work_.end(), Pack<double>());
        Pack<double> turn = Pack<double>::fill(1);
        for (Index first = 0; first < count; first += packs(), turn = turn * leap_) {
            for (Index n = first; n < std::min(first + packs(), count); ++n) {
                double weight = envelope_[n];
                if (sample_weights != nullptr) {
                    weight *= sample_weights[n];
                    energy += weight * weight;
                }
                Pack<double>& sum = work_[n - first];
                sum = plus_product(sum, Pack<double>::fill(residual[n] * weight), turn);
            }
        }
        turn = Pack<double>::fill(1 / std::sqrt(energy));
        for (Pack<double>& sum : work_) {
            sum = sum * turn;
            turn = turn * step_;
        }
        transform_->forward(work_.data());
        for (Index position = 0; position < packs(); ++position) {
            take(position, squared(work_[position]));
        }
    }

   private:
    Index stride_ = 1;
    std::vector<double> envelope_;
    double energy_ = 0;
    Packed<double> work_;
    std::shared_ptr<const PackTransform<double>> transform_;
    Pack<double> step_;                       // the turn from one sample to the next
    Pack<double> leap_ = lane_turns(kWidth);  // and over P samples
};

}  // namespace

MatchedGains matched_gains(const Complex<double>* residuals, Index signals, Index size,
                           const std::vector<double>& sample_weights, const FilterBank& bank) {
    const std::vector<double> zeros(frequency_count(size));
    MatchedGains best{zeros, zeros};
    std::vector<double> taken;
    for (const double rate : bank.rates) {
        MatchedFilter filter(size, rate, bank.lifetimes);
        taken.assign(filter.packs() * kWidth, 0);
        for (Index s = 0; s < signals; ++s) {
            checkpoint();
            const double* own = sample_weights.empty()
                                    ? nullptr
                                    : &sample_weights[s * size % length(sample_weights)];
            filter.apply(residuals + s * size, own, [&](Index position, Vec bins) {
                store(load(&taken[position * kWidth]) + bins, &taken[position * kWidth]);
            });
        }
        for (Index k = 0, position = 0; k < filter.packs(); ++k) {
            for (Index l = 0; l < kWidth; ++l) {
                const Index bin = (k * kWidth + l) * filter.stride();
                const double gain = taken[position * kWidth + l];
                best.rates[bin] = gain > best.gains[bin] ? rate : best.rates[bin];
                best.gains[bin] = std::max(best.gains[bin], gain);
            }
            // Add one to the position, with its bits reversed.
            for (Index bit = filter.packs() / 2; bit > 0; bit /= 2) {
                position ^= bit;
                if ((position & bit) != 0) break;
            }
        }
    }
    return best;
}

std::vector<double> periodogram(const Values<double>& x) {
    return matched_gains(x.data(), 1, length(x), {}, {{0}, 1}).gains;
}

}  // namespace fastpade
