// The part of the spectrum that is fitted, and the baseline in it.
#pragma once

#include "peaks/fourier.hpp"
#include "peaks/peaks.hpp"

namespace fastpade::peaks {

// In the window a signal is a real column: the real parts of its bins, then the imaginary ones.
inline RealTable parts_of(const Signals& values) {
    RealTable parts(2 * values.rows(), values.cols());
    parts.topRows(values.rows()) = values.real();
    parts.bottomRows(values.rows()) = values.imag();
    return parts;
}

inline Signals joined(const RealTable& parts) {
    Signals values(parts.rows() / 2, parts.cols());
    values.real() = parts.topRows(values.rows());
    values.imag() = parts.bottomRows(values.rows());
    return values;
}

// Takes samples to the Fourier bins of a range, scaled so that noise keeps its level.
class Window {
   public:
    explicit Window(const Design& design)
        : bins_(design.bins),
          samples_(design.signal.samples),
          size_(bins_.empty() ? samples_ : length(bins_)),
          model_samples_(design.model.samples),
          splines_(to_table(design.splines, length(design.splines) / size_, size_).transpose()),
          of_signal_(samples_),
          of_model_(model_samples_),
          of_bins_(size_) {}

    // How many complex numbers are fitted.
    [[nodiscard]] Index size() const { return size_; }

    // The columns, which are on the signal's or on the model's time grid, times any `weights`.
    [[nodiscard]] RealTable transform(const Signals& columns,
                                      const RealVector* weights = nullptr) const {
        if (bins_.empty()) {
            return parts_of(weights == nullptr ? columns : weights->asDiagonal() * columns);
        }
        const Fourier& fourier = columns.rows() == samples_ ? of_signal_ : of_model_;
        return parts_of(fourier.bins_of(columns, bins_,
                                        weights == nullptr ? nullptr : weights->data())) *
               (std::sqrt(samples_) / static_cast<double>(columns.rows()));
    }

    // The columns less the baseline that fits each best.
    [[nodiscard]] RealTable without_baseline(RealTable parts) const {
        if (splines_.size() == 0) return parts;
        Eigen::Map<RealTable> halves(parts.data(), size_, 2 * parts.cols());
        const RealTable shares = splines_.transpose() * halves;
        halves.noalias() -= splines_ * shares;
        return parts;
    }

    // Samples on the model's time grid that hold these bins and no others.
    [[nodiscard]] Signals in_time(const RealTable& parts) const {
        if (bins_.empty()) return joined(parts);
        return of_model_.synthesis(joined(parts), bins_) / std::sqrt(samples_);
    }

    // The bins as a short signal over the same record, with the same level of noise.
    [[nodiscard]] Signals decay(const RealTable& parts) const {
        if (bins_.empty()) return joined(parts);
        return of_bins_.synthesis(joined(parts), of_bins_.all_bins()) / std::sqrt(size_);
    }

    // The largest modulus in the spectrum of a column.
    [[nodiscard]] double tallest(const RealTable& parts) const {
        if (!bins_.empty()) return std::sqrt(joined(parts).cwiseAbs2().maxCoeff());
        const Signals spectrum = of_bins_.bins_of(joined(parts), of_bins_.all_bins());
        return std::sqrt(spectrum.cwiseAbs2().maxCoeff() / static_cast<double>(size_));
    }

   private:
    Indices bins_;
    Index samples_;
    Index size_;
    Index model_samples_;
    RealTable splines_;
    Fourier of_signal_;
    Fourier of_model_;
    Fourier of_bins_;
};

}  // namespace fastpade::peaks
