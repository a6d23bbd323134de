// Sums of products of long floating-point numbers, one number in each vector lane.
//
// Terms are aligned to the largest and added in columns, which are carried and normalised once.
// With L limbs, a sum of m terms errs by at most m^2 u times the largest, where
// u = 64 (L + 2) 2^(-52 L). Of these, c + a b errs by u (|c| + |a b|), and a - b by u |a - b|.
// The enclosures rest on these bounds.
#pragma once

#include <array>
#include <vector>

#include "long/limb_products.hpp"
#include "support/scalar.hpp"

namespace fastpade::lanes {

// Where a pack of numbers lies: its exponents, and then the limbs of each part.
struct Pack {
    Signed* planes;
    int parts;
    int limbs;

    [[nodiscard]] Signed& exponent() const { return planes[0]; }
    [[nodiscard]] Signed* part(int index) const { return planes + 1 + Index{index} * limbs; }
    [[nodiscard]] Index plane_count() const { return 1 + Index{parts} * limbs; }
};

// A factor or a term as it is, or its complex conjugate.
enum class Side : std::int8_t { kPlain, kConjugate };

class Sum {
   public:
    explicit Sum(int most_limbs);

    // Begins a sum in so many `limbs`, of at most `terms` whose exponents do not pass `top`.
    void start(Signed top, int parts, int limbs, Index terms = 2);
    void add(const Pack& x, Sign sign = Sign::kPlus, Side side = Side::kPlain);
    // `side` applies to a.
    void add_product(const Pack& a, const Pack& b, Sign sign = Sign::kPlus,
                     Side side = Side::kPlain);
    // `out` may be an operand.
    void finish(const Pack& out);

    // out = c + a b, or c - a b
    void multiply_add(const Pack& out, const Pack& c, Sign sign, const Pack& a, const Pack& b,
                      Side side = Side::kPlain) {
        start(larger(c.exponent(), a.exponent() + b.exponent()), out.parts, out.limbs);
        add(c);
        add_product(a, b, sign, side);
        finish(out);
    }

    void multiply(const Pack& out, const Pack& a, const Pack& b, Side side = Side::kPlain) {
        start(a.exponent() + b.exponent(), out.parts, out.limbs);
        add_product(a, b, Sign::kPlus, side);
        finish(out);
    }

   private:
    using Columns = std::array<Signed*, 2>;

    template <class Products>
    void multiply_columns(const Pack& a, const Pack& b, Side side);
    template <class Products, int PartsA, int PartsB, int Limbs = 0>
    void multiply_parts(const Pack& a, const Pack& b, Side side);
    void gather(Signed exponent, int parts, Sign sign, Side side);
    Signed carry();
    [[nodiscard]] Signed leading_bits() const;

    std::vector<Signed> storage_;
    Signed top_{};
    Columns total_{};
    Columns term_{};
    Signed* room_ = nullptr;  // for prepared operands
    int parts_ = 1;
    int limbs_ = 0;
    int until_carry_ = 0;
};

}  // namespace fastpade::lanes
