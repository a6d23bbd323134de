// A floating-point number whose precision is chosen at run time.
//
// It is sum(limb[i] 2^(60 (exponent - i))), with signed limbs of at most 2^59 in size and a first
// limb that is not zero. So signs need no branch, cutting limbs off rounds to nearest, operands
// align without shifts, and a sum of products gathers in 128-bit columns that are carried once.
// The price is that the first limb may hold a single bit.
#pragma once

#include <array>
#include <cstdlib>
#include <limits>
#include <type_traits>
#include <vector>

#include "support/scalar.hpp"

namespace fastpade {

// While it lives, results on this thread keep at least so many bits.
class Precision {
   public:
    // The columns of two products of this length still fit 128 bits.
    static constexpr int kMaxBits = 14000;

    explicit Precision(int bits);
    ~Precision();
    Precision(const Precision&) = delete;
    Precision& operator=(const Precision&) = delete;

    static int bits();
    static int limbs();

   private:
    int outer_;
};

class Multiple {
   public:
    using Limb = std::int64_t;
    static constexpr int kLimbBits = 60;
    static constexpr int kWordBits = 32;
    // Results beyond 2^(60 kMaxExponent) are not a number, as is a quotient by zero. Those below
    // its inverse are zero.
    static constexpr int kMaxExponent = 1 << 24;

    Multiple() = default;
    // Exact and implicit, as a conversion between built-in numbers is.
    Multiple(double x);
    template <class Integer, std::enable_if_t<std::is_integral_v<Integer>, int> = 0>
    Multiple(Integer x) : Multiple(static_cast<double>(x)) {}

    Multiple(const Multiple& other);
    Multiple(Multiple&& other) noexcept : held_(other.held_) { other.disown(); }
    Multiple& operator=(const Multiple& other);
    Multiple& operator=(Multiple&& other) noexcept {
        if (this == &other) return *this;
        release();
        held_ = other.held_;
        other.disown();
        return *this;
    }
    ~Multiple() { release(); }

    // sum(words[i] 2^(32 i + power)), for whole words of either sign below 2^32.
    static Multiple from_words(const std::vector<double>& words, std::int64_t power);
    // The reverse, in two's complement: only the last word can be negative. Returns the power.
    // What is not a number gives zero.
    std::int64_t to_words(std::vector<double>& words) const;
    // How many words a result takes.
    static Index word_count() { return Precision::limbs() * kLimbBits / kWordBits + 2; }

    explicit operator double() const;
    [[nodiscard]] bool is_zero() const { return held_.exponent == kZeroExponent; }
    [[nodiscard]] bool is_number() const { return held_.exponent != kNanExponent; }

    Multiple& operator+=(const Multiple& b);
    Multiple& operator-=(const Multiple& b);
    Multiple& operator*=(const Multiple& b);
    Multiple& operator/=(const Multiple& b);

   private:
    friend struct Limbs;

    // These two lie so far out that sums and maxima of exponents need not test for them.
    static constexpr int kZeroExponent = -(1 << 28);
    static constexpr int kNanExponent = 1 << 29;
    // Up to 107 digits a number is one cache line, and needs no allocation.
    static constexpr int kLocalLimbs = 7;

    struct Held {
        std::int32_t exponent = kZeroExponent;
        std::int32_t size = 0;
        union {
            std::array<Limb, kLocalLimbs> local{};  // padded with zeros
            Limb* remote;
        };
    };

    // NOLINTNEXTLINE(readability-make-member-function-const): it frees what the number owns
    void release() {
        if (held_.size > kLocalLimbs) std::free(held_.remote);
    }
    // What is moved from may only be assigned to or destroyed.
    void disown() { held_.size = 0; }

    Held held_;
};

Multiple operator+(const Multiple& a, const Multiple& b);
Multiple operator-(const Multiple& a, const Multiple& b);
Multiple operator*(const Multiple& a, const Multiple& b);
Multiple operator/(const Multiple& a, const Multiple& b);
Multiple operator-(const Multiple& a);

// c + a b + d e, each product with its sign, rounded once. The error is relative to the largest
// of the three terms.
Multiple plus_products(const Multiple& c, Sign first, const Multiple& a, const Multiple& b,
                       Sign second, const Multiple& d, const Multiple& e);
Multiple fused(const Multiple& a, const Multiple& b, const Multiple& c);
Multiple fused_minus(const Multiple& a, const Multiple& b, const Multiple& c);

Multiple abs(const Multiple& a);
Multiple sqrt(const Multiple& a);
Multiple ldexp(const Multiple& a, std::int64_t power);
// The natural logarithm of |a|, to double precision.
double log_of(const Multiple& a);
Multiple inverse_power_of_two(const Multiple& a);

// Comparisons are exact, and false where either side is not a number.
bool operator<(const Multiple& a, const Multiple& b);
bool operator<=(const Multiple& a, const Multiple& b);
bool operator==(const Multiple& a, const Multiple& b);
inline bool operator>(const Multiple& a, const Multiple& b) { return b < a; }
inline bool operator>=(const Multiple& a, const Multiple& b) { return b <= a; }
inline bool operator!=(const Multiple& a, const Multiple& b) { return !(a == b); }

inline bool isfinite(const Multiple& a) { return a.is_number(); }
inline bool isnan(const Multiple& a) { return !a.is_number(); }
inline bool isinf(const Multiple& /*a*/) { return false; }

extern const Multiple kZero;

inline Multiple two_products(const Multiple& a, const Multiple& b, Sign sign, const Multiple& c,
                             const Multiple& d) {
    return plus_products(kZero, Sign::kPlus, a, b, sign, c, d);
}

template <>
struct Arithmetic<Multiple> {
    using Size = Multiple;
    using Scope = Precision;
    static int bits() { return Precision::bits(); }
    static Multiple epsilon() { return ldexp(Multiple(1), 2 - bits()); }
    static Multiple edge(double x) { return ldexp(Multiple(1), kStretch * std::ilogb(x)); }
    static Multiple exp(double x);

    // How much farther than a double's its range reaches, with room to spare.
    static constexpr std::int64_t kStretch = 1 << 16;
};

// It is its own lane type, with one lane.
template <>
struct WideOf<Multiple> {
    using Type = Multiple;
};

inline Multiple lane(const Multiple& x, int /*index*/) { return x; }
inline Multiple lane_sum(Multiple x) { return x; }
inline void set_lane(Multiple& x, int /*index*/, const Multiple& value) { x = value; }
inline Multiple select(bool mask, const Multiple& a, const Multiple& b) { return mask ? a : b; }

template <int Offset>
Multiple window(const Multiple& low, const Multiple& high) {
    return Offset == 0 ? low : high;
}

}  // namespace fastpade

template <>
class std::numeric_limits<fastpade::Multiple> : public std::numeric_limits<double> {
    using Own = fastpade::Arithmetic<fastpade::Multiple>;

   public:
    static fastpade::Multiple epsilon() { return Own::epsilon(); }
    static fastpade::Multiple min() { return Own::edge(std::numeric_limits<double>::min()); }
    static fastpade::Multiple max() { return Own::edge(std::numeric_limits<double>::max()); }
};
