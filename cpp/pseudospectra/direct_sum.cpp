// sigma_min of a block is below c exactly if I - c^2 R R^H is not definite, where R is its
// resolvent. The Frobenius norm of R settles that for nearly all blocks, and ranks the others.
#include "pseudospectra/direct_sum.hpp"

#include "support/control.hpp"
#include "support/packed.hpp"

namespace fastpade {
namespace {

class BlockScreen {
    using P = Pack<double>;

   public:
    explicit BlockScreen(SmallBlocks blocks)
        : blocks_(blocks), m_(blocks.order), inverse_(m_ * m_), gram_(m_ * m_) {}

    Vec lower_block(P z, Vec ceiling) {
        Vec best = splat<Vec>(-1);
        Vec largest = best;
        for (Index block = 0; block < blocks_.count; ++block) {
            const Vec found = invert(block, z);
            const Vec squares = select(found < kOverflow, found, splat<Vec>(kOverflow));
            Mask lower = (squares > largest) & ~(squares * ceiling * ceiling < 1);
            if (!any(lower)) continue;
            // The largest of m singular values has at least that share of the squares.
            const Mask sure = ~(squares * ceiling * ceiling < static_cast<double>(m_));
            if (any(lower & ~sure)) lower &= sure | ~is_definite(ceiling);
            best = select(lower, splat<Vec>(static_cast<double>(block)), best);
            largest = select(lower, squares, largest);
        }
        return best;
    }

   private:
    static constexpr double kOverflow = 1e300;

    // Keeps the resolvent, and returns the square of its Frobenius norm.
    Vec invert(Index block, P z) {
        const auto entry = [&, first = block * m_ * m_](Index i, Index j) {
            const P s = P::fill(blocks_.s[first + i * m_ + j]);
            if (blocks_.t == nullptr) return i == j ? s - z : s;
            return minus_product(s, z, P::fill(blocks_.t[first + i * m_ + j]));
        };
        Vec squares{};
        for (Index i = m_ - 1; i >= 0; --i) {
            const P pivot = inverse(entry(i, i));
            inverse_[i * m_ + i] = pivot;
            squares += squared(pivot);
            for (Index j = i + 1; j < m_; ++j) {
                P sum;
                for (Index k = i + 1; k <= j; ++k) {
                    sum = minus_product(sum, entry(i, k), inverse_[k * m_ + j]);
                }
                inverse_[i * m_ + j] = sum * pivot;
                squares += squared(inverse_[i * m_ + j]);
            }
        }
        return squares;
    }

    Mask is_definite(Vec ceiling) {
        Mask definite = ~Mask{};
        for (Index i = 0; i < m_; ++i) {
            for (Index j = i; j < m_; ++j) {
                P sum;
                for (Index k = j; k < m_; ++k) {
                    sum = minus_conj_product(sum, inverse_[j * m_ + k], inverse_[i * m_ + k]);
                }
                gram_[i * m_ + j] = sum * (ceiling * ceiling) + P::fill(i == j ? 1 : 0);
            }
        }
        for (Index k = 0; k < m_; ++k) {
            const Vec pivot = gram_[k * m_ + k].re;
            definite &= pivot > 0;
            for (Index i = k + 1; i < m_; ++i) {
                const P factor = gram_[k * m_ + i] * (1 / pivot);
                for (Index j = i; j < m_; ++j) {
                    gram_[i * m_ + j] =
                        minus_conj_product(gram_[i * m_ + j], factor, gram_[k * m_ + j]);
                }
            }
        }
        return definite;
    }

    SmallBlocks blocks_;
    Index m_;
    std::vector<P> inverse_;
    std::vector<P> gram_;
};

}  // namespace

std::vector<Index> lower_blocks(SmallBlocks blocks, const Values<double>& points,
                                const std::vector<double>& ceilings, Index threads) {
    const Index count = length(points);
    std::vector<Index> found(count);
    WorkQueue queue(pack_count(count));
    run_threads(std::clamp<Index>(pack_count(count), 1, threads), [&] {
        const FlushSubnormals flush;
        BlockScreen screen(blocks);
        for (Index batch = 0; queue.take(batch);) {
            checkpoint();
            Pack<double> z;
            Vec ceiling{};
            for (int l = 0; l < kWidth; ++l) {
                const Index at = std::min(batch * kWidth + l, count - 1);
                z.set(l, points[at]);
                ceiling[l] = ceilings[at];
            }
            const Vec best = screen.lower_block(z, ceiling);
            for (int l = 0; l < std::min<Index>(kWidth, count - batch * kWidth); ++l) {
                found[batch * kWidth + l] = static_cast<Index>(best[l]);
            }
        }
    });
    return found;
}

}  // namespace fastpade
