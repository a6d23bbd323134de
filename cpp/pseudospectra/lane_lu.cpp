#include "pseudospectra/lane_lu.hpp"

namespace fastpade {

// Row i of the factor covers the paths of the elimination tree from its neighbours up to i.
FactorPattern::FactorPattern(const SparseRows& first, const SparseRows& second, Index most) {
    const Index n = length(first.starts) - 1;
    std::vector<std::vector<Index>> earlier(n);
    for (const SparseRows* matrix : {&first, &second}) {
        for (Index i = 0; i < n; ++i) {
            for (Index at = matrix->starts[i]; at < matrix->starts[i + 1]; ++at) {
                const Index j = matrix->columns[at];
                earlier[std::max(i, j)].push_back(std::min(i, j));
            }
        }
    }
    links.resize(n);
    std::vector<Index> parent(n, n);
    std::vector<Index> seen(n, -1);
    std::vector<Index> counts(n);
    Index entries = 0;
    for (Index i = 0; i < n && entries <= most; ++i) {
        seen[i] = i;
        for (Index j : earlier[i]) {
            for (; seen[j] != i; j = parent[j] = std::min(parent[j], i)) {
                seen[j] = i;
                links[i].push_back(
                    {static_cast<std::int32_t>(j), static_cast<std::int32_t>(counts[j]++)});
            }
        }
        entries += length(links[i]);
    }
    if (entries > most) {
        links = {};
        return;
    }
    starts.push_back(0);
    for (const Index count : counts) {
        starts.push_back(starts.back() + count);
        updates += static_cast<double>(count * (count + 1)) / 2;
    }
    rows.resize(entries);
    for (Index i = 0; i < n; ++i) {
        for (Link& link : links[i]) {
            link.place += static_cast<std::int32_t>(starts[link.column]);
            rows[link.place] = static_cast<std::int32_t>(i);
        }
    }
    a = sources(first);
    b = sources(second);
}

std::vector<FactorPattern::Source> FactorPattern::sources(const SparseRows& matrix) const {
    std::vector<Source> found;
    for (Index i = 0; i < length(links); ++i) {
        for (Index at = matrix.starts[i]; at < matrix.starts[i + 1]; ++at) {
            const Index j = matrix.columns[at];
            const auto column = starts.begin() + std::min(i, j);
            const Index place = std::lower_bound(rows.begin() + column[0], rows.begin() + column[1],
                                                 std::max(i, j)) -
                                rows.begin();
            found.push_back(
                {i == j ? 2 * length(rows) + i : 2 * place + (i < j ? 1 : 0), matrix.values[at]});
        }
    }
    return found;
}

LaneLu::LaneLu(const FactorPattern& pattern, const SparseRows& a, const SparseRows& b,
               Report report)
    : pattern_(pattern),
      a_(a),
      b_(b),
      report_(std::move(report)),
      n_(length(pattern.links)),
      lower_(pattern.rows.size()),
      upper_(pattern.rows.size()),
      pivots_(n_),
      work_(n_),
      random_(lanczos_start<double>(n_)) {}

void LaneLu::shift(const Row& z) {
    load(z[0]);
    eliminate();
    try_out(z[0]);
}

void LaneLu::load(P z) {
    for (auto* part : {&lower_, &upper_, &pivots_}) std::fill(part->begin(), part->end(), P());
    const auto at = [&](Index slot) -> P& {
        if (slot >= 2 * length(lower_)) return pivots_[slot - 2 * length(lower_)];
        return slot % 2 == 0 ? lower_[slot / 2] : upper_[slot / 2];
    };
    for (const auto& [slot, value] : pattern_.a) at(slot) = at(slot) + P::fill(value);
    for (const auto& [slot, value] : pattern_.b)
        at(slot) = minus_product(at(slot), z, P::fill(value));
}

// Crout's order: column j of L and row j of U gather what the earlier pivots take from them.
void LaneLu::eliminate() {
    const Index* starts = pattern_.starts.data();
    const std::int32_t* rows = pattern_.rows.data();
    P* lower = lower_.data();
    P* upper = upper_.data();
    EntryPair* work = work_.data();
    for (Index j = 0; j < n_; ++j) {
        if (j % 256 == 0) checkpoint();
        for (Index at = starts[j]; at < starts[j + 1]; ++at)
            work[rows[at]] = {lower[at], upper[at]};
        P pivot = pivots_[j];
        for (const auto [column, place] : pattern_.links[j]) {
            const P left = lower[place];
            const P above = upper[place];
            pivot = minus_product(pivot, left, above);
            for (Index at = place + 1, end = starts[column + 1]; at < end; ++at) {
                EntryPair& sum = work[rows[at]];
                sum.lower = minus_product(sum.lower, lower[at], above);
                sum.upper = minus_product(sum.upper, upper[at], left);
            }
        }
        const P unit = pivots_[j] = inverse(pivot);
        for (Index at = starts[j]; at < starts[j + 1]; ++at) {
            lower[at] = work[rows[at]].lower;
            upper[at] = work[rows[at]].upper * unit;
        }
    }
}

void LaneLu::solve(const Row* in, Row* out) const {
    const Index* starts = pattern_.starts.data();
    const std::int32_t* rows = pattern_.rows.data();
    const P* lower = lower_.data();
    const P* upper = upper_.data();
    std::copy_n(in, n_, out);
    for (Index j = 0; j < n_; ++j) {
        const P solved = out[j][0];
        for (Index at = starts[j], end = starts[j + 1]; at < end; ++at) {
            out[rows[at]][0] = minus_conj_product(out[rows[at]][0], upper[at], solved);
        }
    }
    for (Index j = n_ - 1; j >= 0; --j) {
        P sums[2] = {out[j][0], P()};
        for (Index at = starts[j + 1] - 1, first = starts[j]; at >= first; --at) {
            sums[0] =
                std::exchange(sums[1], minus_conj_product(sums[0], lower[at], out[rows[at]][0]));
        }
        out[j][0] = conj_product(pivots_[j], sums[0] + sums[1]);
    }
}

void LaneLu::solve_adjoint(Row* x) const {
    const Index* starts = pattern_.starts.data();
    const std::int32_t* rows = pattern_.rows.data();
    const P* lower = lower_.data();
    const P* upper = upper_.data();
    for (Index j = 0; j < n_; ++j) {
        const P solved = x[j][0] = x[j][0] * pivots_[j];
        for (Index at = starts[j], end = starts[j + 1]; at < end; ++at) {
            x[rows[at]][0] = minus_product(x[rows[at]][0], lower[at], solved);
        }
    }
    for (Index j = n_ - 1; j >= 0; --j) {
        P sums[2] = {x[j][0], P()};
        for (Index at = starts[j + 1] - 1, first = starts[j]; at >= first; --at) {
            sums[0] = std::exchange(sums[1], minus_product(sums[0], upper[at], x[rows[at]][0]));
        }
        x[j][0] = sums[0] + sums[1];
    }
}

void LaneLu::try_out(P z) {
    std::vector<Row> x(n_);
    for (Index i = 0; i < n_; ++i) x[i][0] = P::fill(random_[i]);
    solve_adjoint(x.data());
    const auto row_times = [&](const SparseRows& matrix, Index i) {
        P sum;
        for (Index at = matrix.starts[i]; at < matrix.starts[i + 1]; ++at) {
            sum = plus_product(sum, P::fill(matrix.values[at]), x[matrix.columns[at]][0]);
        }
        return sum;
    };
    Vec residual{};
    Vec solution{};
    for (Index i = 0; i < n_; ++i) {
        residual +=
            squared(minus_product(row_times(a_, i), z, row_times(b_, i)) - P::fill(random_[i]));
        solution += squared(x[i][0]);
    }
    for (int l = 0; l < kWidth; ++l)
        report_(z.get(l), {std::sqrt(residual[l]), std::sqrt(solution[l])});
}

}  // namespace fastpade
