#include "support/multiple.hpp"

#include <stdexcept>
#include <utility>

#include "support/control.hpp"
#include "support/limbs.hpp"

namespace fastpade {
namespace {

using Limb = Limbs::Limb;
constexpr int kBits = Limbs::kBits;
constexpr double kLogTwo = 0.693147180559945309417;

// The first limb may hold one bit only, and the columns left out may add up to a few units.
constexpr int limbs_for(int bits) noexcept {
    return std::max((bits + 3 + kBits - 1) / kBits + 1, 3);
}

// Some milliseconds of products at 1000 digits.
constexpr int kProductsBetweenChecks = 4096;

struct State {
    int bits = 106;
    int limbs = limbs_for(106);
    int until_check = kProductsBetweenChecks;
};

thread_local State state;

// Every product passes through here, so any loop over these numbers can be stopped, Eigen's too.
int limbs_of_product() {
    State& own = state;
    const int limbs = own.limbs;
    if (--own.until_check == 0) {
        own.until_check = kProductsBetweenChecks;
        checkpoint();
    }
    return limbs;
}

template <int Fixed>
Multiple sum_of_two(const Multiple& a, Sign sign, const Multiple& b, int n) {
    Limbs::Sum<Fixed, Limb> sum(std::max(Limbs::exponent(a), Limbs::exponent(b)), n);
    sum.add(Sign::kPlus, a);
    sum.add(sign, b);
    return sum.rounded();
}

struct Product {
    Sign sign;
    const Multiple& a;
    const Multiple& b;

    [[nodiscard]] int exponent() const { return Limbs::exponent(a) + Limbs::exponent(b); }
};

template <int Fixed>
Multiple sum_of_products(const Multiple& c, const Product& first, const Product& second, int n) {
    const int top = std::max({Limbs::exponent(c), first.exponent(), second.exponent()});
    Limbs::Sum<Fixed, Limbs::Column> sum(top, n);
    sum.add(Sign::kPlus, c);
    sum.add(first.sign, first.a, first.b);
    sum.add(second.sign, second.a, second.b);
    return sum.rounded();
}

struct Loops {
    decltype(&sum_of_two<0>) two;
    decltype(&sum_of_products<0>) products;
};

// Longer loops run well without being unrolled.
constexpr int kMaxUnrolled = 16;

template <int... N>
constexpr std::array<Loops, sizeof...(N)> table_of_loops(std::integer_sequence<int, N...> /*n*/) {
    return {Loops{sum_of_two<(N < 3 ? 0 : N)>, sum_of_products<(N < 3 ? 0 : N)>}...};
}

const Loops& loops(int n) {
    static constexpr auto kTable =
        table_of_loops(std::make_integer_sequence<int, kMaxUnrolled + 1>());
    return kTable[n <= kMaxUnrolled ? n : 0];
}

// c + a b or c - a b, in n limbs.
Multiple plus_product(const Multiple& c, Sign sign, const Multiple& a, const Multiple& b, int n) {
    return loops(n).products(c, {sign, a, b}, {Sign::kPlus, kZero, kZero}, n);
}

Multiple product(const Multiple& a, const Multiple& b, int n) {
    return plus_product(kZero, Sign::kPlus, a, b, n);
}

// The number, in units of its first limb.
double fraction_of(const Multiple& x) {
    const Limb* limbs = Limbs::of(x);
    return static_cast<double>(static_cast<Limbs::Column>(limbs[0]) * (Limb{1} << kBits) +
                               limbs[1]) *
           0x1p-60;
}

std::int64_t power_of(const Multiple& x) { return std::int64_t{kBits} * Limbs::exponent(x); }

// x 2^power, exactly.
Multiple from_double(double x, std::int64_t power) {
    if (!std::isfinite(x)) return Limbs::not_a_number();
    int own = 0;
    const auto mantissa = static_cast<Limb>(std::frexp(x, &own) * 0x1p53);
    power += own - 53;
    const std::int64_t shift = (power % kBits + kBits) % kBits;
    Limbs::Column total = static_cast<Limbs::Column>(mantissa) * (Limb{1} << shift);
    const Limb low = Limbs::take_limb(total);
    const Limb limbs[] = {static_cast<Limb>(total), low};
    return Limbs::from(limbs, 2, (power - shift) / kBits + 1, 2);
}

// Newton's iteration from a double `start` to half of n limbs, each step in as few as it needs.
template <class Step>
Multiple to_half_precision(Multiple start, int n, Step step) {
    for (int bits = 50; 2 * bits < kBits * (n - 1) + 8; bits = 2 * bits - 2) {
        start = step(start, std::min(limbs_for(2 * bits), n));
    }
    return start;
}

// Negative, zero or positive as a - b is.
Limb compare(const Multiple& a, const Multiple& b) {
    const int top = std::max(Limbs::exponent(a), Limbs::exponent(b));
    const auto limb = [top](const Multiple& x, int k) {
        const int at = k - (top - Limbs::exponent(x));
        return 0 <= at && at < Limbs::size(x) ? Limbs::of(x)[at] : 0;
    };
    // What follows a column is worth at most about one of its units.
    Limb difference = 0;
    const int columns = std::max(Limbs::size(a), Limbs::size(b)) + 2;
    for (int k = 0; k < columns && std::abs(difference) < 2; ++k) {
        difference = difference * (Limb{1} << kBits) + limb(a, k) - limb(b, k);
    }
    return difference;
}

}  // namespace

const Multiple kZero{};

Precision::Precision(int bits) : outer_(state.bits) {
    if (bits < 2 || bits > kMaxBits) throw std::invalid_argument("the precision is out of range");
    state.bits = bits;
    state.limbs = limbs_for(bits);
}

Precision::~Precision() {
    state.bits = outer_;
    state.limbs = limbs_for(outer_);
}

int Precision::bits() { return state.bits; }
int Precision::limbs() { return state.limbs; }

Multiple::Multiple(double x) {
    if (x == 0) return;
    if (std::abs(x) < 0x1p53 && x == static_cast<double>(static_cast<Limb>(x))) {
        *Limbs::make_room(*this, 0, 1) = static_cast<Limb>(x);
    } else {
        *this = from_double(x, 0);
    }
}

Multiple::Multiple(const Multiple& other) : held_(other.held_) {
    if (held_.size <= kLocalLimbs) return;
    std::copy_n(other.held_.remote, held_.size,
                Limbs::make_room(*this, held_.exponent, held_.size));
}

Multiple& Multiple::operator=(const Multiple& other) {
    if (this != &other) *this = Multiple(other);
    return *this;
}

Multiple Multiple::from_words(const std::vector<double>& words, std::int64_t power) {
    const int shift = static_cast<int>((power % kBits + kBits) % kBits);
    std::vector<Limb> limbs;
    limbs.reserve(words.size() + 3);
    // `total` holds the next `held` bits, and a carry.
    Limbs::Column total = 0;
    int held = shift;
    for (const double word : words) {
        total += static_cast<Limbs::Column>(static_cast<Limb>(word)) * (Limb{1} << held);
        for (held += kWordBits; held >= kBits; held -= kBits) {
            limbs.push_back(Limbs::take_limb(total));
        }
    }
    while (total != 0) limbs.push_back(Limbs::take_limb(total));
    std::reverse(limbs.begin(), limbs.end());
    const int size = static_cast<int>(limbs.size());
    return Limbs::from(limbs.data(), size, (power - shift) / kBits + size - 1, state.limbs);
}

std::int64_t Multiple::to_words(std::vector<double>& words) const {
    const int size = std::min(held_.size, state.limbs);
    words.resize(word_count());
    Limbs::Column total = 0;
    int held = 0;
    int next = size - 1;
    for (double& word : words) {
        for (; held < kWordBits && next >= 0; held += kBits, --next) {
            total += static_cast<Limbs::Column>(Limbs::of(*this)[next]) * (Limb{1} << held);
        }
        word = &word == &words.back() ? static_cast<double>(static_cast<Limb>(total))
                                      : static_cast<double>(static_cast<std::uint32_t>(total));
        total >>= kWordBits;
        held -= kWordBits;
    }
    return size == 0 ? 0 : power_of(*this) - std::int64_t{kBits} * (size - 1);
}

Multiple::operator double() const {
    if (!is_number()) return std::numeric_limits<double>::quiet_NaN();
    // Past 40 limbs either way a double has long overflowed or underflowed.
    return std::ldexp(fraction_of(*this), kBits * std::clamp(held_.exponent, -40, 40));
}

Multiple& Multiple::operator+=(const Multiple& b) { return *this = *this + b; }
Multiple& Multiple::operator-=(const Multiple& b) { return *this = *this - b; }
Multiple& Multiple::operator*=(const Multiple& b) { return *this = *this * b; }
Multiple& Multiple::operator/=(const Multiple& b) { return *this = *this / b; }

Multiple operator+(const Multiple& a, const Multiple& b) {
    const int n = state.limbs;
    return loops(n).two(a, Sign::kPlus, b, n);
}

Multiple operator-(const Multiple& a, const Multiple& b) {
    const int n = state.limbs;
    return loops(n).two(a, Sign::kMinus, b, n);
}

Multiple operator*(const Multiple& a, const Multiple& b) {
    return product(a, b, limbs_of_product());
}

Multiple operator-(const Multiple& a) {
    Multiple x;
    const Limb* limbs = Limbs::of(a);
    std::transform(limbs, limbs + Limbs::size(a),
                   Limbs::make_room(x, Limbs::exponent(a), Limbs::size(a)), std::negate<>());
    return x;
}

Multiple plus_products(const Multiple& c, Sign first, const Multiple& a, const Multiple& b,
                       Sign second, const Multiple& d, const Multiple& e) {
    const int n = limbs_of_product();
    return loops(n).products(c, {first, a, b}, {second, d, e}, n);
}

Multiple fused(const Multiple& a, const Multiple& b, const Multiple& c) {
    return plus_product(c, Sign::kPlus, a, b, limbs_of_product());
}

Multiple fused_minus(const Multiple& a, const Multiple& b, const Multiple& c) {
    return plus_product(c, Sign::kMinus, a, b, limbs_of_product());
}

// The last Newton step corrects the quotient itself (Karp and Markstein, "High-precision division
// and square root").
Multiple operator/(const Multiple& a, const Multiple& b) {
    if (b.is_zero() || !b.is_number()) return Limbs::not_a_number();
    const int n = limbs_of_product();
    const Multiple one = 1;
    const Multiple inverse = to_half_precision(
        from_double(1 / fraction_of(b), -power_of(b)), n, [&](const Multiple& r, int limbs) {
            const Multiple error = plus_product(one, Sign::kMinus, b, r, limbs);
            return plus_product(r, Sign::kPlus, r, error, limbs);
        });
    const Multiple quotient = product(a, inverse, n);
    const Multiple rest = plus_product(a, Sign::kMinus, quotient, b, n);
    return plus_product(quotient, Sign::kPlus, inverse, rest, n);
}

Multiple sqrt(const Multiple& a) {
    if (a.is_zero()) return a;
    if (Limbs::of(a)[0] <= 0) return Limbs::not_a_number();
    const int n = limbs_of_product();
    const Multiple one = 1;
    const Multiple half = 0.5;
    const Multiple inverse = to_half_precision(
        from_double(1 / std::sqrt(fraction_of(a)), -power_of(a) / 2), n,
        [&](const Multiple& r, int limbs) {
            const Multiple error = plus_product(one, Sign::kMinus, product(a, r, limbs), r, limbs);
            return plus_product(r, Sign::kPlus, product(r, half, limbs), error, limbs);
        });
    const Multiple root = product(a, inverse, n);
    const Multiple rest = plus_product(a, Sign::kMinus, root, root, n);
    return plus_product(root, Sign::kPlus, product(inverse, half, n), rest, n);
}

Multiple abs(const Multiple& a) { return Limbs::of(a)[0] < 0 ? -a : a; }

Multiple ldexp(const Multiple& a, std::int64_t power) {
    return product(a, from_double(1, power), state.limbs);
}

double log_of(const Multiple& a) {
    if (!a.is_number()) return std::numeric_limits<double>::quiet_NaN();
    // Near 1, adding the exponent's share would cancel digits.
    if (std::abs(Limbs::exponent(a)) < 8) return log_of(static_cast<double>(a));
    return log_of(fraction_of(a)) + kLogTwo * static_cast<double>(power_of(a));
}

Multiple inverse_power_of_two(const Multiple& a) {
    return from_double(1, -power_of(a) - std::ilogb(fraction_of(a)));
}

Multiple Arithmetic<Multiple>::exp(double x) {
    const double power = std::floor(x / kLogTwo);
    return from_double(std::exp(x - power * kLogTwo), static_cast<std::int64_t>(power));
}

bool operator<(const Multiple& a, const Multiple& b) {
    return a.is_number() && b.is_number() && compare(a, b) < 0;
}

bool operator<=(const Multiple& a, const Multiple& b) {
    return a.is_number() && b.is_number() && compare(a, b) <= 0;
}

bool operator==(const Multiple& a, const Multiple& b) {
    return a.is_number() && b.is_number() && compare(a, b) == 0;
}

}  // namespace fastpade
