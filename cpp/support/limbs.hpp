// Sums of products of limbs: the inner loops of Multiple. A template argument `Fixed` is the number
// of limbs of a result, for which the loops are unrolled, or 0 for any number.
#pragma once

#include <new>

#include "support/multiple.hpp"

namespace fastpade {

struct Limbs {
    using Limb = Multiple::Limb;
    using Column = __int128;
    static constexpr int kBits = Multiple::kLimbBits;
    static constexpr int kLocal = Multiple::kLocalLimbs;
    static constexpr int kCapacity = Precision::kMaxBits / kBits + 3;
    // A carry reaches at most this many limbs above the first column.
    static constexpr int kHeadroom = 2;

    static const Limb* of(const Multiple& x) {
        return x.held_.size > kLocal ? x.held_.remote : x.held_.local.data();
    }
    static int size(const Multiple& x) { return x.held_.size; }
    static int exponent(const Multiple& x) { return x.held_.exponent; }

    static Multiple not_a_number() {
        Multiple x;
        x.held_.exponent = Multiple::kNanExponent;
        return x;
    }

    static Limb with_sign(Limb limb, Sign sign) {
        return (limb ^ static_cast<Limb>(sign)) - static_cast<Limb>(sign);
    }

    // Gives a number that is zero `count` limbs, and returns where to write them.
    static Limb* make_room(Multiple& x, int exponent, int count) {
        Limb* limbs = x.held_.local.data();
        if (count > kLocal) {
            limbs = x.held_.remote = static_cast<Limb*>(std::malloc(count * sizeof(Limb)));
            if (limbs == nullptr) throw std::bad_alloc();
        }
        x.held_.exponent = exponent;
        x.held_.size = count;
        return limbs;
    }

    // The number that the first n of `count` limbs make, after any zeros. Limb 0 has `exponent`.
    static Multiple from(const Limb* limbs, int count, std::int64_t exponent, int n) {
        for (; count > 0 && *limbs == 0; ++limbs, --count) --exponent;
        count = std::min(count, n);
        while (count > 0 && limbs[count - 1] == 0) --count;
        const bool overflow = count > 0 && exponent > Multiple::kMaxExponent;
        Multiple x = overflow ? not_a_number() : Multiple();
        if (count > 0 && std::abs(exponent) <= Multiple::kMaxExponent) {
            std::copy_n(limbs, count, make_room(x, static_cast<int>(exponent), count));
        }
        return x;
    }

    // Columns 0 to n of a sum, where column k has the exponent top - k.
    template <int Fixed, class Total>
    class Sum {
       public:
        Sum(int top, int n) : top_(top), n_(Fixed > 0 ? Fixed : n) {
            const int end = count() + 2;
#pragma GCC unroll 20
            for (int k = 0; k < end; ++k) columns_[k] = 0;
        }

        [[gnu::always_inline]] void add(Sign sign, const Multiple& x) {
            const int offset = top_ - exponent(x);
            if (offset > count()) return;
            const Limb* limbs = of(x);
            if (offset <= 1 && is_full(x)) {
#pragma GCC unroll 16
                for (int k = 0; k < Fixed; ++k) columns_[offset + k] += with_sign(limbs[k], sign);
                return;
            }
            for (int k = 0, end = std::min(size(x), count() + 1 - offset); k < end; ++k) {
                columns_[offset + k] += with_sign(limbs[k], sign);
            }
        }

        // Only the limb products that reach these columns are made: about half of them.
        [[gnu::always_inline]] void add(Sign sign, const Multiple& a, const Multiple& b) {
            const int offset = top_ - (exponent(a) + exponent(b));
            if (offset > count()) return;
            if (offset <= 1 && is_full(a) && is_full(b)) {
                add_triangle<Fixed>(columns_ + offset, sign, of(a), of(b));
            } else {
                add_columns(columns_ + offset, count() + 1 - offset, sign, a, b);
            }
        }

        [[nodiscard, gnu::always_inline]] Multiple rounded() const {
            Limb limbs[kRoom + kHeadroom];
            Total carry = 0;
#pragma GCC unroll 20
            for (int k = count(); k >= 0; --k) {
                limbs[k + kHeadroom] = take_limb(carry += columns_[k]);
            }
            limbs[1] = take_limb(carry);
            limbs[0] = static_cast<Limb>(carry);
            // Which of the first limbs leads is a coin toss, so it must not be a branch.
            int zeros = limbs[0] == 0 ? 1 : 0;
            zeros += zeros & (limbs[1] == 0 ? 1 : 0);
            zeros += zeros / 2 & (limbs[2] == 0 ? 1 : 0);
            const int exponent = top_ + kHeadroom - zeros;
            const Limb* first = limbs + zeros;
            const bool usual = Fixed > 0 && first[0] != 0 &&
                               (Fixed <= kLocal || first[Fixed - 1] != 0) &&
                               std::abs(exponent) <= Multiple::kMaxExponent;
            if (usual) return copied(first, exponent);
            // No sum of numbers has such a top, and its columns may all be zero.
            if (top_ > 2 * Multiple::kMaxExponent) return not_a_number();
            return from(first, count() + 1 + kHeadroom - zeros, exponent, count());
        }

       private:
        static constexpr int kRoom = (Fixed > 0 ? Fixed : kCapacity) + 2;

        [[nodiscard]] int count() const { return Fixed > 0 ? Fixed : n_; }

        static bool is_full(const Multiple& x) {
            return Fixed > 0 && (Fixed <= kLocal || size(x) >= Fixed);
        }

        [[gnu::always_inline]] static Multiple copied(const Limb* first, int exponent) {
            Multiple x;
            Limb* limbs = make_room(x, exponent, Fixed);
#pragma GCC unroll 16
            for (int k = 0; k < Fixed; ++k) limbs[k] = first[k];
            return x;
        }

        int top_;
        int n_;
        Total columns_[kRoom];
    };

    // Splits the lowest signed limb off `total`.
    template <class Total>
    [[gnu::always_inline]] static Limb take_limb(Total& total) {
        constexpr Limb kHalf = Limb{1} << (kBits - 1);
        total += kHalf;
        const Limb limb = (static_cast<Limb>(total) & (2 * kHalf - 1)) - kHalf;
        total >>= kBits;
        return limb;
    }

   private:
    template <int Fixed>
    [[gnu::noinline]] static void add_triangle(Column* __restrict columns, Sign sign, const Limb* a,
                                               const Limb* b) {
        Limb first[Fixed + 1];
#pragma GCC unroll 16
        for (int i = 0; i < Fixed; ++i) first[i] = with_sign(a[i], sign);
#pragma GCC unroll 20
        for (int k = 0; k <= Fixed; ++k) {
            Column sum = columns[k];
#pragma GCC unroll 16
            for (int i = 0; i < Fixed; ++i) {
                if (i <= k && k - i < Fixed) sum += static_cast<Column>(first[i]) * b[k - i];
            }
            columns[k] = sum;
        }
    }

    [[gnu::noinline]] static void add_columns(Column* columns, int count, Sign sign,
                                              const Multiple& a, const Multiple& b) {
        const Limb* first = of(a);
        const Limb* second = of(b);
        for (int k = 0, end = std::min(count, size(a) + size(b) - 1); k < end; ++k) {
            Column sum = 0;
#pragma GCC unroll 4
            for (Index i = std::max(k + 1 - size(b), 0), last = std::min(k + 1, size(a)); i < last;
                 ++i) {
                sum += static_cast<Column>(first[i]) * second[k - i];
            }
            columns[k] += sign == Sign::kPlus ? sum : -sum;
        }
    }
};

}  // namespace fastpade
