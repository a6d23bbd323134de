#include "pseudospectra/hessenberg.hpp"

#include "pseudospectra/inverse_lanczos.hpp"

namespace fastpade {
namespace {

class HessenbergSolver {
   public:
    using Lane = Multiple;
    static constexpr int kPacks = lanes::ShiftedSolver::kShifts;
    using Row = std::array<MultiplePack, kPacks>;

    HessenbergSolver(MakeShiftedSolver make_solver, const lanes::Numbers& h,
                     const lanes::Numbers& t)
        : solver_(make_solver(h, t, checkpoint)),
          x_(lanes::stored_in(storage_, h.rows, kPacks, h.limbs)) {}

    [[nodiscard]] Index size() const { return x_.rows; }
    [[nodiscard]] Index padded_size() const { return x_.rows; }

    void shift(const Row& z) {
        write(z, 0);
        lanes::Numbers first_row = x_;
        first_row.rows = 1;
        solver_->shift(first_row);
    }

    void solve(const Row* in, Row* out) {
        for (Index i = 0; i < size(); ++i) write(in[i], i);
        solver_->solve(x_, false);
        read(out);
    }

    // `x` is what solve() gave, which is still here.
    void solve_adjoint(Row* x) {
        solver_->solve(x_, true);
        read(x);
    }

   private:
    void write(const Row& row, Index i) {
        for (int p = 0; p < kPacks; ++p) {
            words_[0].power = row[p].re.to_words(words_[0].words);
            words_[1].power = row[p].im.to_words(words_[1].words);
            lanes::from_words(words_.data(), x_, i, p);
        }
    }

    void read(Row* out) {
        for (Index at = 0; at < x_.size(); ++at) {
            const auto part = [&](int index) {
                lanes::to_words(x_, at / kPacks, at % kPacks, index, words_[0]);
                return Multiple::from_words(words_[0].words, words_[0].power);
            };
            out[at / kPacks][at % kPacks] = {part(0), part(1)};
        }
    }

    std::unique_ptr<lanes::ShiftedSolver> solver_;
    std::vector<lanes::Limb> storage_;
    lanes::Numbers x_;
    std::array<lanes::Words, 2> words_;
};

}  // namespace

Sweep<Multiple> hessenberg_sweep(MakeShiftedSolver make_solver, const lanes::Numbers& h,
                                 const lanes::Numbers& t, const Values<Multiple>& points,
                                 const SweepOptions& options) {
    return lanczos_sweep(points, options, [&] { return HessenbergSolver(make_solver, h, t); });
}

}  // namespace fastpade
