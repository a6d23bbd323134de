// Finding the right minimum: the cost has one for every way to put the peaks on the data.
//
// First the whole pattern of the prior is slid along the spectrum, for each dead time that it
// allows, and the best few places are refined. Then any peak with a shift of its own that would
// explain more elsewhere within its bounds is moved there. While the fit still falls short, the
// other places are refined too, and then starts with broader and narrower lines.
#include <numeric>

#include "peaks/verdict.hpp"

namespace fastpade::peaks {
namespace {

// How far a shift without bounds is sought, in ppm: the whole pattern, and one peak.
constexpr double kPatternReach = 0.3;
constexpr double kPeakReach = 0.1;
// How far a dead time without bounds is sought, in seconds; and any, as a share of the record.
constexpr double kDelayReach = 1e-3;
constexpr double kLongestDelay = 0.1;
// A soft prior confines the search to this many deviations.
constexpr double kDeviations = 4;
constexpr Index kMaxPlaces = 4;
constexpr double kMaxDelays = 200;
constexpr Index kMaxMoves = 12;
// A place is tried if its correlation reaches the first share of the best. It is refined if it
// explains the second share of what the best one does.
constexpr double kWorthTrying = 0.4;
constexpr double kWorthRefining = 0.85;
// What a move must promise, in chi-square. Noise alone offers about 10 over a wide range.
constexpr double kWorthMoving = 16;
constexpr std::array<double, 2> kOtherWidths{4, 0.25};

struct Interval {
    double low = 0;
    double high = 0;

    void include(Interval other) { *this = {std::min(low, other.low), std::max(high, other.high)}; }
};

template <class Key>
void sort_by(Indices& indices, const Key& key) {
    std::stable_sort(indices.begin(), indices.end(),
                     [&](Index a, Index b) { return key(a) < key(b); });
}

class Search {
   public:
    explicit Search(const Posterior& posterior)
        : posterior_(posterior),
          known_(posterior.known),
          plan_(posterior.plan),
          target_(posterior.window.in_time(posterior.data)),
          sizes_(RealVector::Ones(known_.peaks)) {
        const double largest = known_.usual.cwiseAbs().maxCoeff();
        if (largest > 0) sizes_ = (known_.usual.array() == 0).select(0.01, known_.usual / largest);
        while (padded_ < 2 * plan_.model.samples) padded_ *= 2;
    }

    [[nodiscard]] Minimum run() const {
        std::vector<Point> points;
        for (RealVector& start : starts(known_.start)) {
            points.push_back(posterior_.point(std::move(start), nullptr));
        }
        Indices order = indices_where(length(points), [](Index /*k*/) { return true; });
        sort_by(order, [&](Index k) { return -explained(points[k]); });
        const double least = kWorthRefining * explained(points[order[0]]);
        Minimum found = descend(posterior_, std::move(points[order[0]]));
        Index next = 1;
        for (; next < length(order) && explained(points[order[next]]) > least; ++next) {
            keep_better(found, descend(posterior_, std::move(points[order[next]])));
        }
        found = with_moves(std::move(found));
        const auto retry = [&](Point point) {
            keep_better(found, with_moves(descend(posterior_, std::move(point))));
        };
        for (; next < length(order) && falls_short(posterior_, found); ++next) {
            retry(std::move(points[order[next]]));
        }
        for (const double factor : kOtherWidths) {
            if (!falls_short(posterior_, found)) break;
            const std::vector<RealVector> others = starts(widened(factor));
            retry(posterior_.point(others[0], nullptr));
            if (others.size() > 1 && falls_short(posterior_, found)) {
                retry(posterior_.point(others[1], nullptr));
            }
        }
        return in_order(std::move(found));
    }

   private:
    // The soft prior about an unknown, or -1.
    [[nodiscard]] Index soft_prior(Index i) const {
        const auto place = std::find(known_.subject.begin(), known_.subject.end(), i);
        return place == known_.subject.end() ? -1 : place - known_.subject.begin();
    }

    // How far down and up an unknown may go from `value`; `reach` where nothing says.
    [[nodiscard]] Interval limits(Index i, double value, double reach) const {
        const double low = known_.low[i] - value;
        const double high = known_.high[i] - value;
        if (const Index s = soft_prior(i); s >= 0) {
            const double play = kDeviations * known_.deviation[s];
            return {std::max(low, -play), std::min(high, play)};
        }
        return {std::isfinite(low) ? low : -reach, std::isfinite(high) ? high : reach};
    }

    // The fitted unknowns of a kind, but for single peaks' that a soft prior holds in place.
    [[nodiscard]] Indices loose(Kind kind, bool with_shared = true) const {
        return indices_where(known_.size(), [&](Index i) {
            if (known_.held[i] != 0 || known_.kind[i] != kind) return false;
            return known_.shared[i] != 0 ? with_shared : soft_prior(i) < 0;
        });
    }

    [[nodiscard]] double explained(const Point& point) const {
        return posterior_.data.squaredNorm() - point.residual.squaredNorm();
    }

    struct Correlations {
        RealVector offsets;  // in ppm
        Signals values;      // a row for each
    };

    // The transforms of `products` within `reach`, and at 0.
    [[nodiscard]] Correlations correlations(const Signals& products, Interval reach) const {
        const auto size = static_cast<double>(padded_);
        const double record = size * plan_.model.step;
        const double spacing = 1 / (record * plan_.mhz);
        const auto bin = [&](double ppm) {
            return std::clamp(ppm / spacing, -size / 2, size / 2 - 1);
        };
        const Index first = std::min<Index>(std::lround(std::ceil(bin(reach.low))), 0);
        const Index last = std::max<Index>(std::lround(std::floor(bin(reach.high))), 0);
        Indices bins(last - first + 1);
        std::iota(bins.begin(), bins.end(), first);
        Correlations found{RealVector(length(bins)), Fourier(padded_).bins_of(products, bins)};
        for (Index b = 0; b < length(bins); ++b) {
            const auto k = static_cast<double>(bins[b]);
            found.offsets[b] = k * spacing;
            found.values.row(b) *= std::polar(1.0, -2 * kPi * k * plan_.model.start / record);
        }
        return found;
    }

    // Turns each loose phase, the widest-acting first, to that of the data.
    [[nodiscard]] RealVector phased(RealVector unknowns) const {
        const Signals lines = posterior_.lines(unknowns);
        Samples overlaps(known_.peaks);
        for (Index k = 0; k < known_.peaks; ++k)
            overlaps[k] = sizes_[k] * lines.col(k).dot(target_);
        const auto followers = [&](Index i) {
            return indices_where(known_.peaks,
                                 [&](Index k) { return known_.slopes(kPhase)(k, i) == 1; });
        };
        Indices phases = loose(kPhase);
        sort_by(phases, [&](Index i) { return -length(followers(i)); });
        for (const Index i : phases) {
            Complex<double> sum;
            for (const Index k : followers(i)) sum += overlaps[k];
            double wanted = unknowns[i] + std::arg(sum);
            const double middle = (known_.low[i] + known_.high[i]) / 2;
            if (std::isfinite(middle)) wanted = middle + std::remainder(wanted - middle, 2 * kPi);
            const double turn = std::clamp(wanted, known_.low[i], known_.high[i]) - unknowns[i];
            unknowns[i] += turn;
            for (const Index k : followers(i)) overlaps[k] *= std::polar(1.0, -turn);
        }
        return unknowns;
    }

    // Changes of the delay, in steps that turn the outermost peaks apart by a sixth.
    [[nodiscard]] List delays(const RealVector& frequencies) const {
        List changes{0};
        for (const Index i : loose(kDelay)) {
            const Interval reach = limits(i, known_.start[i], kDelayReach);
            const double most =
                kLongestDelay * plan_.signal.step * static_cast<double>(plan_.signal.samples);
            const double low = std::clamp(reach.low, -most, most);
            const double high = std::clamp(reach.high, -most, most);
            const double span = frequencies.maxCoeff() - frequencies.minCoeff();
            const double count = std::min(std::ceil(6 * span * (high - low)), kMaxDelays);
            for (const double each : RealVector::LinSpaced(std::lround(count), low, high)) {
                changes.push_back(each);
            }
        }
        return changes;
    }

    // How well the pattern matches at each offset (a row) and delay. Peaks that share their phase
    // add coherently; the others add their moduli.
    [[nodiscard]] RealTable scores(const Signals& each, const RealVector& frequencies,
                                   const List& delays) const {
        const RealTable phases = known_.slopes(kPhase)(Eigen::all, loose(kPhase));
        Indices leader(known_.peaks);
        for (Index k = 0; k < known_.peaks; ++k) {
            while (leader[k] < k && phases.row(leader[k]) != phases.row(k)) ++leader[k];
        }
        RealTable found(each.rows(), length(delays));
        for (Index d = 0; d < length(delays); ++d) {
            Signals groups = Signals::Zero(each.rows(), known_.peaks);
            for (Index k = 0; k < known_.peaks; ++k) {
                groups.col(leader[k]) +=
                    each.col(k) *
                    (sizes_[k] * std::polar(1.0, -2 * kPi * delays[d] * frequencies[k]));
            }
            found.col(d) = groups.cwiseAbs2().cwiseSqrt().rowwise().sum();
        }
        return found;
    }

    [[nodiscard]] std::vector<RealVector> starts(const RealVector& start) const {
        Indices shifts = loose(kFrequency);
        const auto common = std::find_if(shifts.begin(), shifts.end(),
                                         [&](Index i) { return known_.shared[i] != 0; });
        const bool is_sliding = common != shifts.end();
        if (is_sliding) shifts = Indices{*common};
        Interval reach;
        for (const Index i : shifts) reach.include(limits(i, start[i], kPatternReach));
        const RealVector frequencies = known_.values(start, kFrequency);
        const List changes = delays(frequencies);
        const auto [offsets, each] =
            correlations(target_.asDiagonal() * posterior_.lines(start).conjugate(), reach);
        const RealTable table = scores(each, frequencies, changes);
        const RealVector profile = table.rowwise().maxCoeff();
        Indices summits = indices_where(profile.size(), [&](Index b) {
            return profile[b] >= profile[std::max<Index>(b - 1, 0)] &&
                   profile[b] >= profile[std::min(b + 1, profile.size() - 1)] &&
                   profile[b] >= kWorthTrying * profile.maxCoeff();
        });
        sort_by(summits, [&](Index b) { return -profile[b]; });
        summits.resize(std::min(length(summits), kMaxPlaces));
        // Single peaks' bounds may keep the pattern from sliding.
        std::vector<std::pair<double, double>> places(is_sliding && !summits.empty() ? 0 : 1);
        const double apart = posterior_.resolved_widths(start).minCoeff() / plan_.mhz / 2;
        for (const Index b : summits) {
            Index d = 0;
            table.row(b).maxCoeff(&d);
            const std::pair place(offsets[b], changes[d]);
            if (std::all_of(places.begin(), places.end(), [&](const auto& other) {
                    return std::abs(place.first - other.first) > apart ||
                           place.second != other.second;
                })) {
                places.push_back(place);
            }
        }
        std::vector<RealVector> found;
        for (const auto& [offset, delay] : places) {
            RealVector unknowns = start;
            for (const Index i : loose(kDelay)) unknowns[i] += delay;
            for (const Index i : shifts) unknowns[i] += offset;
            found.push_back(phased(known_.clipped(unknowns)));
        }
        return found;
    }

    // A peak that has missed its line may have grown wide, so it looks about at its first width.
    [[nodiscard]] RealVector with_first_widths(RealVector unknowns,
                                               const RealVector& members) const {
        for (const auto& [value, i, factor] : known_.ties) {
            const bool is_width = known_.kind[i] == kLorentz || known_.kind[i] == kGauss;
            if (is_width && known_.shared[i] == 0 && members[value % known_.peaks] != 0) {
                unknowns[i] = known_.start[i];
            }
        }
        return unknowns;
    }

    // Whether some loose phase acts on these peaks alone, so that they may turn to meet their line.
    [[nodiscard]] bool can_turn(const RealVector& members) const {
        const Indices phases = loose(kPhase);
        return std::any_of(phases.begin(), phases.end(), [&](Index i) {
            const RealVector acts = known_.slopes(kPhase).col(i).cwiseAbs();
            return acts.dot(members) > 0 && (acts.array() * (1 - members.array())).sum() == 0;
        });
    }

    struct Move {
        double gain;  // in the residual's energy
        RealVector unknowns;
    };

    // The best place of shift i on the data that the other peaks leave.
    [[nodiscard]] Move best_move(const Point& point, const Signals& lines, Index i) const {
        const Window& window = posterior_.window;
        const RealVector members = (known_.slopes(kFrequency).col(i).array() != 0).cast<double>();
        Samples pattern = Samples::Zero(lines.rows());
        for (Index k = 0; k < known_.peaks; ++k) {
            if (members[k] != 0) pattern += lines.col(k) * sizes_[k];
        }
        const double size = window.flattened(window.transform(pattern)).squaredNorm();
        const RealVector left =
            point.residual + point.columns * members.cwiseProduct(point.amplitudes);
        const Interval reach = limits(i, known_.start[i], kPeakReach);
        const double back = known_.start[i] - point.unknowns[i];
        const Interval around{reach.low + back, reach.high + back};
        const auto [offsets, overlaps] =
            correlations(pattern.conjugate().cwiseProduct(window.in_time(left)), around);
        const bool turns = can_turn(members);
        double height = 0;
        double offset = 0;
        for (Index b = 0; b < offsets.size(); ++b) {
            const double each = turns ? std::abs(overlaps(b, 0)) : overlaps(b, 0).real();
            const bool is_allowed = around.low <= offsets[b] && offsets[b] <= around.high;
            if (is_allowed && offsets[b] != 0 && each > height) {
                height = each;
                offset = offsets[b];
            }
        }
        height *= static_cast<double>(plan_.signal.samples) / static_cast<double>(lines.rows());
        const double before = left.squaredNorm() - point.residual.squaredNorm();
        Move move{(size > 0 ? height * height / size : 0) - before,
                  with_first_widths(point.unknowns, members)};
        move.unknowns[i] += offset;
        return move;
    }

    [[nodiscard]] Minimum with_moves(Minimum found) const {
        Indices shifts = loose(kFrequency, false);
        for (Index round = 0; round < kMaxMoves && !shifts.empty(); ++round) {
            const Signals lines = posterior_.lines(
                with_first_widths(found.point.unknowns, RealVector::Ones(known_.peaks)));
            Move best{kWorthMoving * found.weights.variance / 2, {}};
            auto chosen = shifts.end();
            for (auto shift = shifts.begin(); shift != shifts.end(); ++shift) {
                Move move = best_move(found.point, lines, *shift);
                if (!(move.gain > best.gain)) continue;
                best = std::move(move);
                chosen = shift;
            }
            if (chosen == shifts.end()) break;
            shifts.erase(chosen);
            keep_better(found, descend(posterior_,
                                       posterior_.point(phased(best.unknowns), &found.weights)));
        }
        return found;
    }

    void keep_better(Minimum& best, Minimum other) const {
        const Weights& weights =
            other.weights.variance < best.weights.variance ? other.weights : best.weights;
        if (posterior_.cost(other.point, weights) < posterior_.cost(best.point, weights)) {
            best = std::move(other);
        }
    }

    // The peak that an unknown of its own belongs to.
    [[nodiscard]] Index owner(Index i) const {
        Index k = 0;
        known_.slopes(static_cast<Kind>(known_.kind[i])).col(i).cwiseAbs().maxCoeff(&k);
        return k;
    }

    // Gives peaks that have passed each other their names back, if the data do not mind.
    [[nodiscard]] Minimum in_order(Minimum found) const {
        const RealVector before = known_.values(known_.start, kFrequency);
        const RealVector after = known_.values(found.point.unknowns, kFrequency);
        Indices by_place;
        for (const Index i : loose(kFrequency, false)) by_place.push_back(owner(i));
        sort_by(by_place, [&](Index k) { return after[k]; });
        Indices by_name = by_place;
        sort_by(by_name, [&](Index k) { return before[k]; });
        if (by_name == by_place) return found;
        Indices source(known_.peaks);
        std::iota(source.begin(), source.end(), 0);
        for (Index j = 0; j < length(by_name); ++j) source[by_name[j]] = by_place[j];
        RealVector unknowns = found.point.unknowns;
        for (const Kind kind : {kFrequency, kLorentz, kGauss, kPhase}) {
            const RealVector values = known_.values(found.point.unknowns, kind);
            for (const Index i : loose(kind, false)) {
                const Index k = owner(i);
                const double factor = known_.slopes(kind)(k, i);
                if (factor != 0) unknowns[i] += (values[source[k]] - values[k]) / factor;
            }
        }
        if (unknowns != known_.clipped(unknowns)) return found;
        Minimum other = descend(posterior_, posterior_.point(unknowns, &found.weights));
        const double loss = posterior_.cost(other.point, found.weights) -
                            posterior_.cost(found.point, found.weights);
        return loss < kWorthMoving ? std::move(other) : std::move(found);
    }

    // The prior's start, with every loose width multiplied.
    [[nodiscard]] RealVector widened(double factor) const {
        RealVector unknowns = known_.start;
        for (const Index i : loose(kLorentz)) unknowns[i] *= factor;
        for (const Index i : loose(kGauss)) unknowns[i] *= factor * factor;
        return known_.clipped(unknowns);
    }

    const Posterior& posterior_;
    const Parameters& known_;
    const Plan& plan_;
    Samples target_;    // the data on the model's clock
    RealVector sizes_;  // the prior's amplitudes, up to 1
    Index padded_ = 1;  // the length of a correlation
};

}  // namespace

Minimum search(const Posterior& posterior) { return Search(posterior).run(); }

}  // namespace fastpade::peaks
