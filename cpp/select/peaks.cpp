// The peaks of a residual under a bank of matched filters.
#include "noise/matched_filter.hpp"
#include "select/select.hpp"

namespace fastpade {
namespace {

// The filters decay by this much over the record at the least, and this much a sample at the most.
constexpr double kSlowestDecay = 1.5;
constexpr double kFastestDecay = 0.5;
constexpr double kFilterLifetimes = 16;
// A peak within this share of its width of the real axis is one real line, and no pair.
constexpr double kNearRealAxis = 0.125;

// No decay, and rates about a factor e apart.
FilterBank filter_bank(Index size) {
    const double slowest = kSlowestDecay / static_cast<double>(size);
    const double filters = std::max(std::floor(std::log(static_cast<double>(size))), 2.0);
    FilterBank bank{{0}, kFilterLifetimes};
    for (Index filter = 0; filter < static_cast<Index>(filters); ++filter) {
        const double share = static_cast<double>(filter) / (filters - 1);
        bank.rates.push_back(slowest * std::pow(kFastestDecay / slowest, share));
    }
    return bank;
}

}  // namespace

std::vector<Peak> residual_peaks(const Values<double>& residuals, Index size,
                                 const std::vector<double>& sample_weights, bool is_real,
                                 Index count, double least, Band band, bool is_undamped) {
    const FilterBank bank = is_undamped ? FilterBank{{0}, kFilterLifetimes} : filter_bank(size);
    MatchedGains found =
        matched_gains(residuals.data(), length(residuals) / size, size, sample_weights, bank);
    const double step = 1 / static_cast<double>(found.gains.size());
    std::vector<Index> bins;
    for (Index bin = 0; bin < length(found.gains); ++bin) {
        if (!(found.gains[bin] > least)) continue;
        const double above = static_cast<double>(bin) * step - band.low;
        if (above - std::floor(above) <= band.high - band.low) bins.push_back(bin);
    }
    std::vector<Peak> peaks;
    while (length(peaks) < count && !bins.empty()) {
        const Index top = *std::max_element(bins.begin(), bins.end(), [&](Index a, Index b) {
            return found.gains[a] < found.gains[b];
        });
        const double angle = 2 * kPi * step * static_cast<double>(top);
        const Complex<double> pole = std::polar(std::exp(-found.rates[top]), angle);
        const double width = 2 * found.rates[top] + 2 * kPi / static_cast<double>(size);
        Values<double> poles{pole};
        if (is_real && std::abs(pole.imag()) > kNearRealAxis * width) {
            poles.push_back(std::conj(pole));
        } else if (is_real) {
            poles[0].imag(0);
        }
        peaks.push_back({found.gains[top], std::move(poles)});
        const auto overlaps = [&](Index bin) {
            const auto within = [&](Index offset) {
                const double turns = static_cast<double>(offset) * step;
                return 2 * kPi * std::abs(turns - std::rint(turns)) <= width + 2 * found.rates[bin];
            };
            return within(bin - top) || (is_real && within(bin + top));
        };
        bins.erase(std::remove_if(bins.begin(), bins.end(), overlaps), bins.end());
    }
    return peaks;
}

}  // namespace fastpade
