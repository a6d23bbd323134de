// Covers a block with tiles. Each takes a basis from the singular vectors at its anchors, is
// checked, and is halved or left to full solves if it fails. The small pencil of a tile that passes
// is itself a problem, and is evaluated in the same way by smaller tiles.
#include "tiles/tiles.hpp"

#include <set>

#include "support/control.hpp"
#include "tiles/evaluation.hpp"
#include "tiles/probes.hpp"
#include "tiles/survey.hpp"

namespace fastpade {
namespace {

class Tiler {
   public:
    // `sketches` are those of the bases that led to `problem`; the caller's own problem has none.
    Tiler(const TileProblem& problem, const Block& block, const TileOptions& options,
          Images sketches)
        : problem_(problem),
          block_(block),
          options_(options),
          sketches_(std::move(sketches)),
          depth_(length(sketches_.a) / kSketches) {}

    // Gives values to as much of each tile as pays. The tiles are of one depth.
    void cover(const std::vector<Tile>& parts, double likely_miss = 0) {
        solve_anchors(parts);
        for (const Tile& tile : parts) cover(tile, likely_miss);
    }

    [[nodiscard]] const std::set<Index>& solved() const { return solved_; }

   private:
    // `miss` is the least error, over the tolerance, that the check of the tile is likely to show.
    void cover(const Tile& tile, double miss) {
        const Net net(block_, tile, anchors_, options_);
        const Survey survey(problem_, tile, net, options_);
        if (is_between_levels(net, survey)) {
            net.interpolate();
        } else if (!fill_from_basis(tile, net, survey, miss) && survey.pays_to_halve()) {
            const auto [low, high] = tile.halves();
            // However bad the miss, the third halving is tried: its cause may lie in another part.
            constexpr double kWorst =
                tiles::kHalvingGain * tiles::kHalvingGain * tiles::kCheckShare;
            return cover({low, high}, std::min(miss, kWorst) / tiles::kHalvingGain);
        }
        // No later tile touches a point that this one fills. An anchor within a small pencil has no
        // estimate of its error, so it does not give its own point a value.
        for (const Net::Knot& knot : net.knots()) {
            if (!block_.is_in(tile, knot.at)) continue;
            if (depth_ == 0) block_.values[knot.at] = knot.anchor->value;
            anchors_.erase(knot.at);
        }
    }

    void solve_anchors(const std::vector<Tile>& parts) {
        std::vector<Index> missing;
        for (const Tile& tile : parts) {
            for (const Index row : tile.rows.marks()) {
                for (const Index column : tile.columns.marks()) {
                    const Index at = block_.index(row, column);
                    if (anchors_.try_emplace(at).second) missing.push_back(at);
                }
            }
        }
        const AnchorOptions options{
            options_.rtol * tiles::kSolveShare,
            options_.threads,
            sqrt(std::pow(options_.slope * parts[0].reach(), 2) + options_.extra_spread),
            options_.floor * tiles::kLeastFloors,
            problem_.costs.most_directions,
            options_.complete};
        std::vector<Anchor> found = problem_.anchors(block_.points(missing), options);
        for (Index k = 0; k < length(missing); ++k) anchors_[missing[k]] = std::move(found[k]);
        if (depth_ == 0) solved_.insert(missing.begin(), missing.end());
    }

    [[nodiscard]] bool is_between_levels(const Net& net, const Survey& survey) const {
        const auto& levels = options_.levels;
        if (levels.empty() || survey.unconverged > 0) return false;
        const double change =
            options_.slope * (net.reach() + options_.margin) + tiles::kLeastFloors * options_.floor;
        const auto above = std::lower_bound(levels.begin(), levels.end(),
                                            survey.least * (1 - 2 * options_.rtol) - change);
        return above == levels.end() ||
               *above > (survey.greatest + change) * (1 + 2 * options_.rtol);
    }

    // The error e of a vector raises the value s by |(A - z B) e|^2 / 2 s.
    [[nodiscard]] std::vector<Candidate> candidates(const Net& net, double least,
                                                    bool held_out) const {
        const double allowance = sqrt(2 * tiles::kDropShare * least * options_.tolerance(least));
        std::vector<Candidate> found;
        for (const Net::Knot& knot : net.knots()) {
            for (Index k = 0; k < knot.taken && knot.held_out == held_out; ++k) {
                const Direction& direction = knot.anchor->directions[k];
                found.push_back(
                    {&direction.vector, allowance * direction.value / knot.anchor->value});
            }
        }
        return found;
    }

    // The worst error of `pencil` at the anchors that are held out, over the tolerance.
    [[nodiscard]] double check(const Staircase& pencil, const Net& net) const {
        std::vector<Index> checks;
        for (const Net::Knot& knot : net.knots()) {
            if (knot.held_out) checks.push_back(knot.at);
        }
        const auto found =
            pencil.sweep(block_.points(checks), {options_.rtol * tiles::kSolveShare, 1, {}});
        double worst = 0;
        for (Index k = 0; k < length(checks); ++k) {
            const double value = anchors_.at(checks[k]).value;
            const double error = abs(found.values[k] - value) / options_.tolerance(value);
            if (!(error <= worst)) worst = error;
        }
        return worst;
    }

    // Returns whether the tile passed. If its check was made, `miss` is replaced by what that
    // showed.
    bool fill_from_basis(const Tile& tile, const Net& net, const Survey& survey, double& miss) {
        const bool resolved =
            survey.unconverged == 0 && survey.least >= tiles::kLeastFloors * options_.floor;
        if (!resolved || survey.cramped > tiles::kMostCramped || miss >= tiles::kCheckShare ||
            !survey.pays_to_try())
            return false;
        if (depth_ == 0 && survey.pays_to_shrink()) return false;
        Basis basis(problem_, net.centre(), net.radius(), options_.norm);
        const Index most = survey.largest_basis();
        if (!basis.extend(candidates(net, survey.least, false), most) || basis.size() == 0)
            return false;
        miss = check(basis.pencil(), net);
        if (!(miss <= tiles::kCheckShare)) return false;
        if (!basis.extend(candidates(net, survey.least, true), most + most / 4)) return false;

        const Staircase pencil = basis.pencil();
        const Complex<double> middle = block_.point(net.knots()[net.knots().size() / 2].at);
        evaluate(pencil, basis.sketches(sketches_, problem_.solved_noise(middle)), tile, net,
                 survey);
        Probes probes(problem_, block_, tile, options_, depth_);
        probes.add(net.strike_threatened());
        if (depth_ == 0) probes.add_eigenvalues(net, basis, pencil);
        const bool passed = probes.pass(survey.most_struck());
        if (depth_ == 0) solved_.insert(probes.solved().begin(), probes.solved().end());
        if (!passed) block_.each(tile, [&](Index at) { block_.values[at] = Block::kUnsolved; });
        return passed;
    }

    // Gives every point of the tile its value in the small pencil.
    void evaluate(const Staircase& pencil, const Images& sketches, const Tile& tile, const Net& net,
                  const Survey& survey) const {
        const double rtol = options_.rtol * tiles::kInnerShare;
        const double spread = std::pow(options_.slope * net.reach(), 2);
        const double outer_spread = std::max(spread, options_.outer_spread);
        if (depth_ + 1 < Block::kMostDepth && survey.pays_to_nest(pencil)) {
            TileOptions inner = options_;
            inner.rtol = rtol;
            inner.floor = options_.floor / 2;
            inner.threads = 1;
            inner.thrift = tiles::kInnerThrift;
            inner.worth = 1;
            inner.levels.clear();
            inner.outer_spread = outer_spread;
            inner.extra_spread += std::min(tiles::kContestedSpread * spread,
                                           tiles::kContestedGap * survey.least * survey.least);
            Tiler(pencil, block_, inner, sketches).cover(tile.quarters());
        }
        std::vector<Index> rest;
        block_.each(tile, [&](Index at) {
            if (std::isnan(block_.values[at])) rest.push_back(at);
        });
        evaluate_points(pencil, sketches, net.centre(), rtol, outer_spread, rest, block_);
    }

    const TileProblem& problem_;
    const Block& block_;
    const TileOptions& options_;
    Images sketches_;
    Index depth_;
    Anchors anchors_;
    std::set<Index> solved_;
};

}  // namespace

TiledBlock tile_sweep(const TileProblem& problem, const std::vector<double>& x,
                      const std::vector<double>& y, const TileOptions& options) {
    const FlushSubnormals flush;
    TiledBlock result{std::vector<double>(x.size() * y.size(), Block::kUnsolved)};
    std::vector<std::array<double, Block::kMostDepth>> errors(result.values.size());
    const Block block{x, y, result.values, errors};
    Tiler tiler(problem, block, options, {});
    tiler.cover(std::vector<Tile>{{Side::whole(y), Side::whole(x)}});
    for (const Index at : tiler.solved()) result.solves += std::isnan(result.values[at]) ? 0 : 1;
    return result;
}

}  // namespace fastpade
