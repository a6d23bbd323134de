// Kernels on long numbers in vector lanes. Each works in the limbs of its result, which has two
// or more, and no lane's result depends on another lane or on the threads.
#pragma once

#include <memory>

#include "long/format.hpp"

namespace fastpade::lanes {

// Entry by entry, for matrices of one shape. A missing operand has no data.
// out = c + a b or c - a b; without b it is c + a or c - a; and `conjugate` applies to a.
void combine(const Numbers& out, const Numbers& c, Sign sign, const Numbers& a, const Numbers& b,
             bool conjugate, Index threads);

// No entry of x is zero.
void reciprocals(const Numbers& out, const Numbers& x, Index threads);

void column_sums(const Numbers& out, const Numbers& x);

void matrix_product(const Numbers& out, const Numbers& a, const Numbers& b, Index threads);

// Horner's rule, for a row of coefficients from the highest power on, and a row of points.
void horner(const Numbers& out, const Numbers& coefficients, const Numbers& z, Index threads);

// The differences z[i] - z[j] of n points, in double precision but of any size.
struct Differences {
    Index n = 0;
    Values<double> mantissas;  // by rows; of a size between 1/4 and 3/4, or zero
    std::vector<Limb> exponents;
};

// out[i] is the product of z[i] - z[j] over the other j, for the points in the row z.
Differences node_products(const Numbers& out, const Numbers& z, Index threads);

// For H - z I at each z in a row, where H is an upper Hessenberg matrix with a norm near 1: the
// determinant, and in a column of `vectors` the solution for the right side in the column `side`,
// which is taken after the elimination. That is one step of inverse iteration.
void inverse_iteration(const Numbers& determinants, const Numbers& vectors, const Numbers& h,
                       const Numbers& z, const Numbers& side, Index threads);

// Solves with H - z T at kShifts points at once, for a Hessenberg H and a triangular T.
class ShiftedSolver {
   public:
    static constexpr int kShifts = 8;

    virtual ~ShiftedSolver() = default;
    virtual void shift(const Numbers& z) = 0;
    // In place, with a column for each shift.
    virtual void solve(const Numbers& x, bool adjoint) = 0;
};

// A T with no data is the identity. The solver reads both matrices while it lives, and calls
// `poll` now and then.
std::unique_ptr<ShiftedSolver> shifted_solver(const Numbers& h, const Numbers& t, void (*poll)());

}  // namespace fastpade::lanes
