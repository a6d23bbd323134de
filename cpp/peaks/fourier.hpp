// Fourier transforms of any length, of as many signals at once as there are lanes.
#pragma once

#include "linalg/convolution.hpp"
#include "linalg/real.hpp"

namespace fastpade::peaks {

using Samples = Column<double>;
using Signals = Matrix<double>;  // a column each

class Fourier {
   public:
    // A length that is no power of two is a convolution with a chirp (Bluestein):
    // 2 k n = k^2 + n^2 - (k - n)^2.
    explicit Fourier(Index size) : size_(size) {
        const bool is_direct = (size & (size - 1)) == 0;
        Index packs = 1;
        while (packs < (is_direct ? size : 2 * size - 1)) packs *= 2;
        transform_ = PackTransform<double>::of(packs);
        places_.resize(packs);
        for (Index k = 1; k < packs; ++k) places_[k] = (places_[k / 2] + k % 2 * packs) / 2;
        if (is_direct) return;
        Packed<double> kernel(packs);
        for (Index n = 0; n < size; ++n) {
            const auto turns = static_cast<double>(n * n % (2 * size)) / static_cast<double>(size);
            chirp_.push_back(std::polar(1.0, -kPi * turns));
            kernel[n] = kernel[(packs - n) % packs] = Pack<double>::fill(std::conj(chirp_[n]));
        }
        transform_->forward(kernel.data());
        for (const auto& bin : kernel) kernel_.push_back(bin.get(0) / static_cast<double>(packs));
    }

    // These bins, which may be negative, of each column times `weights` if those are given. Short
    // columns are filled up with zeros.
    [[nodiscard]] Signals bins_of(const Signals& columns, const Indices& bins,
                                  const double* weights = nullptr) const {
        Signals out(length(bins), columns.cols());
        Packed<double> x(places_.size());
        for (Index first = 0; first < columns.cols(); first += kWidth) {
            const int lanes = static_cast<int>(std::min<Index>(kWidth, columns.cols() - first));
            std::fill(x.begin() + columns.rows(), x.end(), Pack<double>());
            for (Index n = 0; n < columns.rows(); ++n) {
                Pack<double> sample;
#pragma GCC unroll 8
                for (int l = 0; l < kWidth; ++l) {
                    sample.set(l, columns(n, first + std::min(l, lanes - 1)));
                }
                x[n] = weights == nullptr ? sample : sample * splat<Vec>(weights[n]);
            }
            transform(x);
            for (Index b = 0; b < length(bins); ++b) {
                const Index k = wrapped(bins[b]);
                const Pack<double> bin =
                    chirp_.empty() ? x[places_[k]] : x[k] * Pack<double>::fill(chirp_[k]);
                for (int l = 0; l < lanes; ++l) out(b, first + l) = bin.get(l);
            }
        }
        return out;
    }

    // The sums over these bins of values(b) exp(2 pi i bin n / size), for each n and each column.
    [[nodiscard]] Signals synthesis(const Signals& values, const Indices& bins) const {
        Signals spectra = Signals::Zero(size_, values.cols());
        for (Index b = 0; b < length(bins); ++b) spectra.row(wrapped(-bins[b])) = values.row(b);
        return bins_of(spectra, all_bins());
    }

    [[nodiscard]] Indices all_bins() const {
        return indices_where(size_, [](Index /*bin*/) { return true; });
    }

   private:
    [[nodiscard]] Index wrapped(Index bin) const {
        while (bin < 0) bin += size_;
        return bin < size_ ? bin : bin % size_;
    }

    void transform(Packed<double>& x) const {
        for (Index n = 0; n < length(chirp_); ++n) x[n] = x[n] * Pack<double>::fill(chirp_[n]);
        transform_->forward(x.data());
        if (chirp_.empty()) return;
        for (Index k = 0; k < length(x); ++k) x[k] = x[k] * Pack<double>::fill(kernel_[k]);
        transform_->backward(x.data());
    }

    Index size_;
    std::shared_ptr<const PackTransform<double>> transform_;
    Indices places_;  // of each frequency, after the transform has reversed its bits
    Values<double> chirp_;
    Values<double> kernel_;
};

}  // namespace fastpade::peaks
