// The step of LaneDescent for poles that may not turn, or may not leave the unit disc.
//
// Let u be the change in the logarithms of the poles, w the weights, and L and y the poles' parts
// of the factor and of the whitened gradient. The step minimises |y - L^H diag(w) u|^2. A bound
// holds a real or an imaginary part of u, so the equations are split into parts. Which radii stop
// at the unit circle is found by the primal-dual active-set method, in each lane by itself.
#pragma once

#include "montecarlo/lane_triangle.hpp"
#include "noise/weighted.hpp"

namespace fastpade {

class LaneBounds {
    using P = Split<Vec>;

   public:
    // The first `held` of the `order` poles do not move at all.
    LaneBounds(PoleRange range, Index order, Index held)
        : range_(range),
          order_(order),
          held_(held),
          count_(order - held),
          rows_(count_ * count_),
          matrix_(4 * count_ * count_),
          factor_(matrix_.size()),
          right_(2 * count_),
          room_(2 * count_),
          move_(2 * count_),
          fixed_(2 * count_) {}

    // Whether the last step took pole k to the unit circle.
    [[nodiscard]] Mask is_at_bound(Index k) const { return broken_ & fixed_[k - held_]; }

    // Returns the lanes in which the free `step`, of diag(w) u, breaks a bound.
    Mask broken_by(const P* step, const P* poles, const P* weights) {
        broken_ = Mask{};
        for (Index k = 0; k < count_; ++k) {
            if (range_ == PoleRange::kReal) {
                broken_ = fixed_[count_ + k] = ~Mask{};
                continue;
            }
            const Vec radius = sqrt(squared(poles[held_ + k]));
            room_[k] = 2 * (1 - radius) / (1 + radius);  // about -log(radius)
            fixed_[k] = (step[held_ + k] * inverse(weights[held_ + k])).re > room_[k];
            broken_ |= fixed_[k];
        }
        return broken_;
    }

    // Replaces `y` by the one whose free step is the best within the bounds. Returns what that
    // gains, and the lanes whose set of bounds did not converge.
    std::pair<Vec, Mask> restrict(const LaneTriangle& factor, const P* weights, P* y) {
        form_equations(factor, weights + held_, y + held_);
        Mask unconverged = ~Mask{};
        Vec gain{};
        for (int round = 0; round < kMaxRounds && any(unconverged); ++round) {
            solve();
            unconverged = Mask{};
            gain = Vec{};
            for (Index i = 0; i < 2 * count_; ++i) {
                Vec pull = right_[i];
                for (Index j = 0; j < 2 * count_; ++j) pull -= entry(i, j) * move_[j];
                gain += move_[i] * (right_[i] + pull);
                if (i >= count_ || range_ == PoleRange::kReal) continue;
                const Mask fixed = (fixed_[i] & (pull > 0)) | (move_[i] > room_[i]);
                unconverged |= fixed ^ fixed_[i];
                fixed_[i] = fixed;
            }
        }
        for (Index m = 0; m < count_; ++m) {
            P sum;
            for (Index k = m; k < count_; ++k)
                sum = plus_conj_product(sum, rows_[k * count_ + m], {move_[k], move_[count_ + k]});
            y[held_ + m] = sum;
        }
        return {gain, unconverged};
    }

   private:
    static constexpr int kMaxRounds = 8;

    Vec& entry(Index i, Index j) { return matrix_[2 * count_ * i + j]; }

    // The normal equations, with the real parts of u first.
    void form_equations(const LaneTriangle& factor, const P* weights, const P* y) {
        const Index first = order_ + held_;
        for (Index i = 0; i < count_; ++i) {
            P* own = &rows_[i * count_];
            for (Index m = 0; m < i; ++m)
                own[m] = conj_product(weights[i], factor.row(first + i)[first + m]);
            own[i] = conj(weights[i]) * (1 / factor.inverse_diagonal(first + i));
            const P side = -LaneTriangle::less_dot({}, own, y, i + 1);
            right_[i] = side.re;
            right_[count_ + i] = side.im;
            for (Index j = 0; j <= i; ++j) {
                const P product = -LaneTriangle::less_dot<true>({}, own, &rows_[j * count_], j + 1);
                entry(i, j) = entry(j, i) = product.re;
                entry(count_ + i, count_ + j) = entry(count_ + j, count_ + i) = product.re;
                entry(count_ + i, j) = entry(j, count_ + i) = product.im;
                entry(count_ + j, i) = entry(i, count_ + j) = -product.im;
            }
        }
    }

    // Cholesky's method, with the unknowns that are fixed at their room. The diagonal is inverted.
    void solve() {
        const Index size = 2 * count_;
        for (Index i = 0; i < size; ++i) {
            Vec* own = &factor_[i * size];
            Vec side = right_[i];
            for (Index j = 0; j < count_; ++j)
                side -= select(fixed_[j], entry(i, j) * room_[j], Vec{});
            Vec pivot = entry(i, i);
            for (Index j = 0; j < i; ++j) {
                const Vec* other = &factor_[j * size];
                Vec sum = select(fixed_[i], Vec{}, entry(i, j));
                for (Index m = 0; m < j; ++m) sum -= own[m] * other[m];
                own[j] = sum * other[j];
                pivot -= own[j] * own[j];
                side -= own[j] * move_[j];
            }
            own[i] = select(fixed_[i], Vec{}, 1 / sqrt(pivot));
            move_[i] = side * own[i];
        }
        for (Index i = size - 1; i >= 0; --i) {
            const Vec solved = move_[i] * factor_[i * size + i];
            for (Index j = 0; j < i; ++j) move_[j] -= factor_[i * size + j] * solved;
            move_[i] = select(fixed_[i], room_[i], solved);
        }
    }

    PoleRange range_;
    Index order_;
    Index held_;
    Index count_;          // of the poles that move
    std::vector<P> rows_;  // of conj(diag(w)) L
    std::vector<Vec> matrix_;
    std::vector<Vec> factor_;
    std::vector<Vec> right_;
    std::vector<Vec> room_;  // how far each part may go, where it is bounded
    std::vector<Vec> move_;
    std::vector<Mask> fixed_;
    Mask broken_{};
};

}  // namespace fastpade
