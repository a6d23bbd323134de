// Triangular solves in single precision, which take twice as many shifts at once, and the check in
// double precision of what Lanczos finds with them.
//
// Rounding moves the Ritz vector y to first order, but its Rayleigh quotient only to second order.
// One step in double precision gives that quotient alpha and its residual beta, and by Temple's
// inequality the largest eigenvalue is below alpha + beta^2 / gap.
#pragma once

#include <optional>

#include "pseudospectra/inverse_lanczos.hpp"
#include "pseudospectra/tiled_solver.hpp"

namespace fastpade {

// Takes Ritz vectors, and corrects their points in `out`. A point that fails gets negative steps.
template <Form Kind>
class DoubleCheck {
    using Solver = TiledSolver<Vec, Kind>;
    using Row = typename Solver::Row;
    static constexpr int kBatch = Solver::kPacks * kWidth;

   public:
    DoubleCheck(Solver solver, const Values<double>& points, double rtol, Sweep<double>& out)
        : solver_(std::move(solver)),
          points_(points),
          rtol_(rtol),
          out_(out),
          vectors_(solver_.padded_size()),
          images_(vectors_) {}

    // `gap` is the share of the largest Ritz value by which the next one is at least lower.
    void add(Index point, const std::vector<double>& re, const std::vector<double>& im,
             double gap) {
        const int at = static_cast<int>(waiting_.size());
        for (Index i = 0; i < solver_.size(); ++i) {
            vectors_[i][at / kWidth].set(at % kWidth, {re[i], im[i]});
        }
        shifts_[at / kWidth].set(at % kWidth, points_[point]);
        waiting_.push_back({point, gap});
        if (at + 1 == kBatch) flush();
    }

    void flush() {
        if (waiting_.empty()) return;
        const Index n = solver_.size();
        std::array<Vec, Solver::kPacks> length_squared{};
        std::array<Vec, Solver::kPacks> alpha{};
        std::array<Vec, Solver::kPacks> beta_squared{};
        solver_.shift(shifts_);
        solver_.solve(vectors_.data(), images_.data());
        for (int p = 0; p < Solver::kPacks; ++p) {
            for (Index i = 0; i < n; ++i) {
                length_squared[p] += squared(vectors_[i][p]);
                alpha[p] += squared(images_[i][p]);
            }
            alpha[p] /= length_squared[p];
        }
        solver_.solve_adjoint(images_.data());
        for (int p = 0; p < Solver::kPacks; ++p) {
            for (Index i = 0; i < n; ++i) {
                beta_squared[p] += squared(images_[i][p] - vectors_[i][p] * alpha[p]);
            }
            beta_squared[p] /= length_squared[p] * alpha[p] * alpha[p];
        }
        for (int at = 0; at < length(waiting_); ++at) {
            const auto [point, gap] = waiting_[at];
            const double value = 1 / std::sqrt(alpha[at / kWidth][at % kWidth]);
            // The value errs by half of Temple's share, which leaves room for a gap half as wide.
            const bool holds = beta_squared[at / kWidth][at % kWidth] <= rtol_ * gap &&
                               std::abs(value - out_.values[point]) <= kAgreement * value;
            out_.values[point] = value;
            out_.lower[point] = value / (1 + rtol_);
            out_.steps[point] = holds ? out_.steps[point] + 1 : -out_.steps[point];
        }
        waiting_.clear();
        std::fill(vectors_.begin(), vectors_.end(), Row{});
    }

   private:
    // Beyond this, what Lanczos proved of the rounded matrix says too little of the true one.
    static constexpr double kAgreement = 1e-4;

    struct Waiting {
        Index point;
        double gap;
    };

    Solver solver_;
    const Values<double>& points_;
    double rtol_;
    Sweep<double>& out_;
    std::vector<Row> vectors_;
    std::vector<Row> images_;
    Row shifts_{};
    std::vector<Waiting> waiting_;
};

// A solver for InverseLanczos. With a `check`, it keeps each lane's Lanczos vectors, and hands over
// the Ritz vector of each point whose value is below `sure.least_at` it.
template <Form Kind>
class SingleSolver {
    using Inner = TiledSolver<Floats, Kind>;

   public:
    using Lane = Vec;
    static constexpr int kPacks = 2 * Inner::kPacks;
    using Row = std::array<Split<Vec>, kPacks>;

    SingleSolver(Inner inner, std::optional<DoubleCheck<Kind>> check, const SweepOptions& sure)
        : inner_(std::move(inner)), check_(std::move(check)), sure_(sure), x_(padded_size()) {}

    [[nodiscard]] Index size() const { return inner_.size(); }
    [[nodiscard]] Index padded_size() const { return inner_.padded_size(); }

    void shift(const Row& z) {
        typename Inner::Row narrowed;
        narrow_row(z, narrowed);
        inner_.shift(narrowed);
    }

    void solve(const Row* in, Row* out) {
        for (Index i = 0; i < size(); ++i) narrow_row(in[i], x_[i]);
        if (check_) keep_vectors();
        inner_.solve(x_.data(), x_.data());
        widen_to(out);
    }

    // `x` is what solve() gave, which is still here.
    void solve_adjoint(Row* x) {
        inner_.solve_adjoint(x_.data());
        widen_to(x);
    }

    void begin_point(Index lane) {
        kept_[lane].count = 0;
        kept_[lane].busy = true;
    }

    void end_point(Index lane, Index point, Complex<double> z, const Sweep<double>& out,
                   const RitzBound<double>& bound) {
        Kept& kept = kept_[lane];
        kept.busy = false;
        if (!check_ || out.steps[point] <= 0 || out.lower[point] == 0 ||
            out.values[point] >= sure_.least_at(z))
            return;
        const Index n = size();
        re_.assign(n, 0);
        im_.assign(n, 0);
        const std::vector<double> weights = bound.ritz_vector();
        for (Index k = 0; k < length(weights); ++k) {
            const float* parts = &kept.parts[2 * k * n];
            for (Index i = 0; i < n; ++i) {
                re_[i] += weights[k] * parts[i];
                im_[i] += weights[k] * parts[n + i];
            }
        }
        check_->add(point, re_, im_, bound.gap());
    }

    void end_sweep() {
        if (check_) check_->flush();
    }

   private:
    static constexpr int kFloatLanes = Lanes<Floats>::kCount;

    // Each vector as its real parts, and then its imaginary ones.
    struct Kept {
        std::vector<float> parts;
        Index count = 0;
        bool busy = false;
    };

    void keep_vectors() {
        const Index n = size();
        constexpr Index kRowsAtOnce = 64;  // which stay in the first cache for all the lanes
        for (Kept& kept : kept_) {
            if (kept.busy) kept.parts.resize(std::max(length(kept.parts), 2 * n * ++kept.count));
        }
        for (Index first = 0; first < n; first += kRowsAtOnce) {
            for (int lane = 0; lane < length(kept_); ++lane) {
                if (!kept_[lane].busy) continue;
                float* parts = &kept_[lane].parts[2 * n * (kept_[lane].count - 1)];
                for (Index i = first; i < std::min(first + kRowsAtOnce, n); ++i) {
                    parts[i] = x_[i][lane / kFloatLanes].re[lane % kFloatLanes];
                    parts[n + i] = x_[i][lane / kFloatLanes].im[lane % kFloatLanes];
                }
            }
        }
    }

    static void narrow_row(const Row& row, typename Inner::Row& out) {
        for (int p = 0; p < kPacks; ++p) {
            narrow(row[p].re, p % 2, out[p / 2].re);
            narrow(row[p].im, p % 2, out[p / 2].im);
        }
    }

    void widen_to(Row* out) const {
        for (Index i = 0; i < size(); ++i) {
            for (int p = 0; p < kPacks; ++p)
                out[i][p] = {widen(x_[i][p / 2].re, p % 2), widen(x_[i][p / 2].im, p % 2)};
        }
    }

    Inner inner_;
    std::optional<DoubleCheck<Kind>> check_;
    const SweepOptions& sure_;
    std::vector<typename Inner::Row> x_;
    std::array<Kept, std::size_t{kPacks} * kWidth> kept_;
    std::vector<double> re_;
    std::vector<double> im_;
};

template <Form Kind>
inline constexpr bool kFollowsPoints<SingleSolver<Kind>> = true;

}  // namespace fastpade
