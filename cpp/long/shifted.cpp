// Gaussian elimination on a shifted Hessenberg matrix, with one shift in each lane.
#include "long/kernels.hpp"
#include "long/packs.hpp"

namespace fastpade::lanes {
namespace {

// Each step exchanges two neighbouring rows or not, and takes a multiple of one from the other.
class Elimination {
   public:
    Elimination(const Numbers& h, const Numbers& t, int limbs, void (*poll)())
        : h_(h),
          t_(t),
          n_(h.rows),
          limbs_(limbs),
          poll_(poll),
          sum_(limbs),
          inverter_(2, limbs),
          upper_(n_ * (n_ + 1) / 2, 2, limbs),
          inverses_(n_, 2, limbs),
          multipliers_(n_, 2, limbs),
          x_(n_, 2, limbs),
          work_(3, 2, limbs),
          entry_(1, t.parts, limbs),
          exchanged_(n_) {}

    // For the shifts from number `first` on.
    void factorise(const Numbers& z, Index first) {
        load(work_[0], z, first);
        for (Index j = 0; j < n_; ++j) load_entry(upper(0, j), 0, j);
        for (Index k = 0; k < n_; ++k) {
            poll_();
            const Pack pivot = upper(k, k);
            const Pack below = work_[1];
            if (k + 1 < n_) {
                load_entry(below, k + 1, k);
                exchanged_[k] = below.exponent() > pivot.exponent();
                exchange(exchanged_[k], pivot, below);
            }
            // At an eigenvalue, a pivot below the rounding level stands for zero.
            set_power(pivot, -Limb{kLimbBits} * (limbs_ + 1), pivot.exponent() == kZeroExponent);
            inverter_.invert(inverses_[k], pivot);
            if (k + 1 == n_) break;
            sum_.multiply(multipliers_[k], below, inverses_[k]);
            for (Index j = k + 1; j < n_; ++j) {
                const Pack next = upper(k + 1, j);
                load_entry(next, k + 1, j);
                exchange(exchanged_[k], upper(k, j), next);
                sum_.multiply_add(next, next, Sign::kMinus, multipliers_[k], upper(k, j));
            }
        }
    }

    Pack determinant() {
        const Pack product = work_[1];
        set_power(product, 0);
        Mask odd{};
        for (Index k = 0; k < n_; ++k) {
            sum_.multiply(product, product, upper(k, k));
            odd ^= exchanged_[k];
        }
        sum_.start(product.exponent(), 2, limbs_);
        sum_.add(product, Sign::kMinus);
        sum_.finish(work_[2]);
        exchange(odd, product, work_[2]);
        return product;
    }

    Pack solution(Index i) { return x_[i]; }

    void solve() {
        for (Index k = 0; k + 1 < n_; ++k) {
            exchange(exchanged_[k], x_[k], x_[k + 1]);
            sum_.multiply_add(x_[k + 1], x_[k + 1], Sign::kMinus, multipliers_[k], x_[k]);
        }
        solve_upper();
    }

    void solve_upper() {
        for (Index k = n_ - 1; k >= 0; --k)
            substitute(k, k + 1, n_, Side::kPlain, [&](Index j) { return upper(k, j); });
    }

    void solve_adjoint() {
        for (Index k = 0; k < n_; ++k)
            substitute(k, 0, k, Side::kConjugate, [&](Index j) { return upper(j, k); });
        for (Index k = n_ - 2; k >= 0; --k) {
            sum_.multiply_add(x_[k], x_[k], Sign::kMinus, multipliers_[k], x_[k + 1],
                              Side::kConjugate);
            exchange(exchanged_[k], x_[k], x_[k + 1]);
        }
    }

   private:
    Pack upper(Index i, Index j) { return upper_[i * n_ - i * (i + 1) / 2 + j]; }

    void load_entry(const Pack& out, Index i, Index j) {
        broadcast(out, h_, i, j);
        if (j < i || (t_.data == nullptr && j > i)) return;
        if (t_.data == nullptr) {
            set_power(entry_[0], 0);
        } else {
            broadcast(entry_[0], t_, i, j);
        }
        sum_.multiply_add(out, out, Sign::kMinus, entry_[0], work_[0]);
    }

    // x[k] = (x[k] - sum(entry(j) x[j])) / pivot
    template <class Entry>
    void substitute(Index k, Index begin, Index end, Side side, Entry entry) {
        poll_();
        Signed top = x_[k].exponent();
        for (Index j = begin; j < end; ++j)
            top = larger(top, entry(j).exponent() + x_[j].exponent());
        sum_.start(top, 2, limbs_, end - begin + 1);
        sum_.add(x_[k]);
        for (Index j = begin; j < end; ++j) sum_.add_product(entry(j), x_[j], Sign::kMinus, side);
        sum_.finish(x_[k]);
        sum_.multiply(x_[k], inverses_[k], x_[k], side);
    }

    Numbers h_;
    Numbers t_;
    Index n_;
    int limbs_;
    void (*poll_)();
    Sum sum_;
    Inverter inverter_;
    Packs upper_;
    Packs inverses_;  // of the pivots
    Packs multipliers_;
    Packs x_;
    Packs work_;  // the shifts come first
    Packs entry_;
    std::vector<Mask> exchanged_;
};

class Eliminations final : public ShiftedSolver {
   public:
    Eliminations(const Numbers& h, const Numbers& t, void (*poll)()) {
        for (int first = 0; first < kShifts; first += kWidth)
            each_.push_back(std::make_unique<Elimination>(h, t, h.limbs, poll));
    }

    void shift(const Numbers& z) override {
        for (Index p = 0; p < length(each_); ++p) each_[p]->factorise(z, p * kWidth);
    }

    void solve(const Numbers& x, bool adjoint) override {
        for (Index p = 0; p < length(each_); ++p) {
            Elimination& own = *each_[p];
            for (Index i = 0; i < x.rows; ++i) load(own.solution(i), row_of(x, i), p * kWidth);
            adjoint ? own.solve_adjoint() : own.solve();
            for (Index i = 0; i < x.rows; ++i) store(own.solution(i), row_of(x, i), p * kWidth);
        }
    }

   private:
    std::vector<std::unique_ptr<Elimination>> each_;
};

}  // namespace

void inverse_iteration(const Numbers& determinants, const Numbers& vectors, const Numbers& h,
                       const Numbers& z, const Numbers& side, Index threads) {
    share_packs(packs_for(z.cols), h.size(), vectors.limbs, threads, [&] {
        return [&, lu = Elimination(h, {}, vectors.limbs, checkpoint)](Index index) mutable {
            lu.factorise(z, index * kWidth);
            store(lu.determinant(), determinants, index * kWidth);
            for (Index i = 0; i < h.rows; ++i) broadcast(lu.solution(i), side, i, 0);
            lu.solve_upper();
            for (Index i = 0; i < h.rows; ++i)
                store(lu.solution(i), row_of(vectors, i), index * kWidth);
        };
    });
}

std::unique_ptr<ShiftedSolver> shifted_solver(const Numbers& h, const Numbers& t, void (*poll)()) {
    return std::make_unique<Eliminations>(h, t, poll);
}

}  // namespace fastpade::lanes
