// A sparse LU factorisation of A - z B with one shift a lane. All the lanes must share one pattern,
// so none can pivot. Each measures its own backward error instead, and the caller gives the points
// where that is too large to a factorisation that pivots.
#pragma once

#include <array>

#include "pseudospectra/inverse_lanczos.hpp"
#include "pseudospectra/sparse.hpp"

namespace fastpade {

// The pattern of the Cholesky factor of a matrix with the entries of A, B and their transposes. L
// and the transpose of U both fit in it.
struct FactorPattern {
    // An entry below the diagonal, as seen from its row.
    struct Link {
        std::int32_t column;
        std::int32_t place;
    };
    // An entry of A or B: 2 place for one of L, 2 place + 1 for one of U; the diagonal comes last.
    struct Source {
        Index slot;
        Complex<double> value;
    };

    std::vector<Index> starts;  // of the columns, below the diagonal
    std::vector<std::int32_t> rows;
    std::vector<std::vector<Link>> links;  // of each row
    std::vector<Source> a;
    std::vector<Source> b;
    double updates = 0;  // the products that the elimination takes in each factor

    FactorPattern() = default;
    // Leaves `starts` empty if the factor has more than `most` entries.
    FactorPattern(const SparseRows& first, const SparseRows& second, Index most);

   private:
    [[nodiscard]] std::vector<Source> sources(const SparseRows& matrix) const;
};

// How well a factorisation solved a system with a random unit vector.
struct Trial {
    double residual = 0;
    double solution = 0;  // its norm

    // About how far that moves sigma_min. The vector has a weight near 1 / size on any direction.
    [[nodiscard]] double error(double value, Index size) const {
        return residual * std::max(1 / solution, value * std::sqrt(static_cast<double>(size)));
    }
};

class LaneLu {
   public:
    using Lane = Vec;
    static constexpr int kPacks = 1;
    using P = Split<Vec>;
    using Row = std::array<P, kPacks>;
    using Report = std::function<void(Complex<double> z, Trial trial)>;

    LaneLu(const FactorPattern& pattern, const SparseRows& a, const SparseRows& b, Report report);

    [[nodiscard]] Index size() const { return n_; }
    [[nodiscard]] Index padded_size() const { return n_; }

    void shift(const Row& z);
    // out = inv(M^H) in
    void solve(const Row* in, Row* out) const;
    // x = inv(M) x
    void solve_adjoint(Row* x) const;

   private:
    struct EntryPair {
        P lower;
        P upper;
    };

    void load(P z);
    void eliminate();
    void try_out(P z);

    const FactorPattern& pattern_;
    const SparseRows& a_;
    const SparseRows& b_;
    Report report_;
    Index n_;
    std::vector<P> lower_;   // L, which holds the pivots
    std::vector<P> upper_;   // U, with ones on its diagonal
    std::vector<P> pivots_;  // inverted once they are final
    std::vector<EntryPair> work_;
    Values<double> random_;
};

}  // namespace fastpade
