#include "long/sum.hpp"

namespace fastpade::lanes {
namespace {

// A column has 11 bits of headroom. Up to this many limbs a product's columns use 9 of them;
// longer ones are summed in runs, and carried after each.
constexpr int kShortLimbs = 64;
constexpr int kRun = 256;

int terms_between_carries(int limbs) { return 1024 / (4 * std::min(limbs, kShortLimbs) + 8); }

// The length in bits of numbers that are not negative.
Signed bit_length(Signed x) {
    const Signed exponent = bits_as<Signed>(__builtin_convertvector(x, Vec)) >> 52;
    return larger(exponent - 1022, Signed{});
}

// The sums of the low and of the high halves of limb products, for each pair of parts.
template <class Products, int PartsA, int PartsB>
struct Halves {
    Unsigned low[2][2];
    Unsigned high[2][2];

    // Those of a[i] b[k - i], for i from `first` to before `end`.
    [[gnu::always_inline]] Halves(const Signed* const* a, const Signed* const* b, int k, int first,
                                  int end) {
        const auto count = static_cast<std::uint64_t>(end - first);
        for (int p = 0; p < 4; ++p) {
            const bool used = p / 2 < PartsA && p % 2 < PartsB;
            low[p / 2][p % 2] = Unsigned{} - (used ? count * Products::kLowBias : 0);
            high[p / 2][p % 2] = Unsigned{} - (used ? count * Products::kHighBias : 0);
        }
        int i = first;
        if constexpr (PartsA * PartsB == 1) {
            // A second pair of sums hides the latency of the first.
            Unsigned other_low{};
            Unsigned other_high{};
            for (; i + 1 < end; i += 2) {
                Products::add(low[0][0], high[0][0], a[0][i], b[0][k - i]);
                Products::add(other_low, other_high, a[0][i + 1], b[0][k - i - 1]);
            }
            low[0][0] += other_low;
            high[0][0] += other_high;
        }
#pragma GCC unroll 8
        for (; i < end; ++i) {
#pragma GCC unroll 4
            for (int p = 0; p < PartsA * PartsB; ++p) {
                const int x = p / PartsB;
                const int y = p % PartsB;
                Products::add(low[x][y], high[x][y], a[x][i], b[y][k - i]);
            }
        }
    }
};

// The real and the imaginary part of a complex product, from those of its four real ones.
template <class Four>
[[gnu::always_inline]] inline std::array<Signed, 2> combined(const Four& x, Side side) {
    const auto at = [&](int p, int q) { return bits_as<Signed>(x[p][q]); };
    if (side == Side::kPlain) return {at(0, 0) - at(1, 1), at(0, 1) + at(1, 0)};
    return {at(0, 0) + at(1, 1), at(0, 1) - at(1, 0)};
}

}  // namespace

Sum::Sum(int most_limbs) : storage_(8 * (Index{most_limbs} + 2)) {
    const Index stride = most_limbs + 2;
    total_ = {storage_.data(), storage_.data() + stride};
    term_ = {total_[1] + stride, total_[1] + 2 * stride};
    room_ = term_[1] + stride;
}

void Sum::start(Signed top, int parts, int limbs, Index terms) {
    top_ = top;
    for (; terms > 256; terms /= 2) top_ += 1;  // headroom in the first column
    parts_ = parts;
    limbs_ = limbs;
    until_carry_ = terms_between_carries(limbs);
    for (int part = 0; part < parts; ++part) {
        for (int k = 0; k <= limbs; ++k) total_[part][k] = Signed{};
    }
}

void Sum::add(const Pack& x, Sign sign, Side side) {
    const int count = std::min(x.limbs, limbs_ + 1);
    for (int part = 0; part < x.parts; ++part) {
        const Signed* limbs = x.part(part);
        for (int k = 0; k <= limbs_; ++k) term_[part][k] = k < count ? limbs[k] : Signed{};
    }
    gather(x.exponent(), x.parts, sign, side);
}

// Only the limb products that reach the columns are made: about half of them.
// `Limbs` is their number, if the compiler is to know it.
template <class Products, int PartsA, int PartsB, int Limbs>
void Sum::multiply_parts(const Pack& a, const Pack& b, Side side) {
    constexpr int kParts = std::max(PartsA, PartsB);
    const int n = Limbs > 0 ? Limbs : limbs_;
    const Columns term = term_;
    const Signed* given[2][2] = {{a.part(0), a.part(PartsA - 1)}, {b.part(0), b.part(PartsB - 1)}};
    const Signed* first[2]{};
    const Signed* second[2]{};
    Signed negative[2][2]{};
    for (int p = 0; p < PartsA; ++p) {
        first[p] = Products::prepared(given[0][p], n, room_ + Index{p} * n);
        negative[0][p] = given[0][p][0] < 0;
    }
    for (int p = 0; p < PartsB; ++p) {
        second[p] = Products::prepared(given[1][p], n, room_ + Index{2 + p} * n);
        negative[1][p] = given[1][p][0] < 0;
    }
    // Read without its sign, a negative x is x + 1. So the columns hold (x + s)(y + t), with s and
    // t 0 or 1, and s y + t x + s t must be taken from them.
    const auto excess = [&](int k) __attribute__((always_inline)) {
        Signed four[2][2]{};
#pragma GCC unroll 4
        for (int p = 0; p < PartsA * PartsB; ++p) {
            const Signed s = negative[0][p / PartsB];
            const Signed t = negative[1][p % PartsB];
            four[p / PartsB][p % PartsB] =
                k < 0 ? s & t & (kLimbMask + 1)
                      : (given[1][p % PartsB][k] & s) + (given[0][p / PartsB][k] & t);
        }
        return combined(four, side);
    };
    std::array<Signed, 2> below = excess(-1);
    below = {-below[0], -below[1]};
    const auto make_column = [&](int k) __attribute__((always_inline)) {
        const auto taken = excess(k);
        std::array<Signed, 2> column{below[0] - taken[0], below[1] - taken[1]};
        if (n <= kShortLimbs || k == 0) {
            const Halves<Products, PartsA, PartsB> sums(first, second, k, 0, k + 1);
            const auto high = combined(sums.high, side);
            column = {column[0] + high[0], column[1] + high[1]};
            below = combined(sums.low, side);
        } else {
            below = {};
            for (int i = 0; i <= k; i += kRun) {
                const Halves<Products, PartsA, PartsB> sums(first, second, k, i,
                                                            std::min(i + kRun, k + 1));
                const auto high = combined(sums.high, side);
                const auto low = combined(sums.low, side);
                for (int part = 0; part < kParts; ++part) {
                    term[part][k - 1] += high[part] >> kLimbBits;
                    column[part] += (high[part] & kLimbMask) + (low[part] >> kLimbBits);
                    below[part] += low[part] & kLimbMask;
                }
            }
        }
        term[0][k] = column[0];
        if constexpr (kParts == 2) term[1][k] = column[1];
    };
    if constexpr (Limbs > 0) {
#pragma GCC unroll 8
        for (int k = 0; k < Limbs; ++k) make_column(k);
    } else {
        for (int k = 0; k < n; ++k) make_column(k);
    }
    term[0][n] = below[0];
    if constexpr (kParts == 2) term[1][n] = below[1];
}

template <class Products>
void Sum::multiply_columns(const Pack& a, const Pack& b, Side side) {
    if (a.parts == 1 && b.parts == 1) return multiply_parts<Products, 1, 1>(a, b, side);
    if (a.parts == 1) return multiply_parts<Products, 1, 2>(a, b, side);
    if (b.parts == 1) return multiply_parts<Products, 2, 1>(a, b, side);
    // Sweeps work with 32 to 100 digits, where loops this short would cost more than their
    // products.
    switch (limbs_) {
        case 3:
            return multiply_parts<Products, 2, 2, 3>(a, b, side);
        case 4:
            return multiply_parts<Products, 2, 2, 4>(a, b, side);
        case 5:
            return multiply_parts<Products, 2, 2, 5>(a, b, side);
        case 6:
            return multiply_parts<Products, 2, 2, 6>(a, b, side);
        case 7:
            return multiply_parts<Products, 2, 2, 7>(a, b, side);
        default:
            multiply_parts<Products, 2, 2>(a, b, side);
    }
}

void Sum::add_product(const Pack& a, const Pack& b, Sign sign, Side side) {
#if defined(__AVX512F__)
    if (IntegerProducts::kAvailable) {
        multiply_columns<IntegerProducts>(a, b, side);
    } else {
        multiply_columns<PlainProducts>(a, b, side);
    }
#else
    multiply_columns<PlainProducts>(a, b, side);
#endif
    gather(a.exponent() + b.exponent(), std::max(a.parts, b.parts), sign, Side::kPlain);
}

// Aligns the term and adds it. Columns of either sign and any size shift exactly, uncarried.
void Sum::gather(Signed exponent, int parts, Sign sign, Side side) {
    const int n = limbs_;
    const Signed gone = Signed{} + Limb{kLimbBits} * (n + 1);
    Signed shift = select(exponent < kZeroExponent / 2, Signed{}, smaller(top_ - exponent, gone));
    if (any(shift >= kLimbBits)) {
        for (int step = 1 << (31 - __builtin_clz(n + 1)); step > 0; step /= 2) {
            const Signed moves = shift >= Limb{kLimbBits} * step;
            if (!any(moves)) continue;
            shift -= moves & (Limb{kLimbBits} * step);
            for (int part = 0; part < parts; ++part) {
                Signed* term = term_[part];
                // What leaves the last column may be uncarried, and so reach into it.
                const Signed lost = term[n + 1 - step] >> kLimbBits;
                for (int k = n; k >= step; --k) term[k] = select(moves, term[k - step], term[k]);
                for (int k = 0; k < step; ++k) term[k] &= ~moves;
                term[n] += lost & moves;
            }
        }
    }
    const Signed back = kLimbBits - shift;
    for (int part = 0; part < parts; ++part) {
        const Signed* term = term_[part];
        Signed* total = total_[part];
        const bool minus = (sign == Sign::kMinus) != (part == 1 && side == Side::kConjugate);
        Signed spilt{};
        for (int k = 0; k <= n; ++k) {
            const Signed column = (term[k] >> shift) + spilt;
            spilt = shifted_left(term[k], back) & kLimbMask;
            total[k] = minus ? total[k] - column : total[k] + column;
        }
    }
    if (--until_carry_ == 0) {
        carry();
        until_carry_ = terms_between_carries(n);
    }
}

// Returns a number that is zero where the sum is.
Signed Sum::carry() {
    Signed present{};
    for (int part = 0; part < parts_; ++part) {
        Signed* total = total_[part];
        Signed carried{};
        for (int k = limbs_; k > 0; --k) {
            const Signed column = total[k] + carried;
            carried = column >> kLimbBits;
            present |= total[k] = column & kLimbMask;
        }
        present |= total[0] += carried;
    }
    return present;
}

// Those of the first columns that are no copies of the sign.
Signed Sum::leading_bits() const {
    const Signed real = total_[0][0];
    const Signed imag = total_[parts_ - 1][0];
    return select(real < 0, ~real, real) | select(imag < 0, ~imag, imag);
}

void Sum::finish(const Pack& out) {
    const int n = limbs_;
    const Signed whole_limb = Signed{} + kLimbBits;
    const Signed present = carry() != 0;
    // Where whole limbs have cancelled, the others move up.
    for (Signed moves; any(moves = present & (leading_bits() == 0));) {
        for (int part = 0; part < parts_; ++part) {
            Signed* total = total_[part];
            total[0] = select(moves, shifted_left(total[0], whole_limb) + total[1], total[0]);
            for (int k = 1; k < n; ++k) total[k] = select(moves, total[k + 1], total[k]);
            total[n] &= ~moves;
        }
        top_ -= moves & kLimbBits;
    }
    // The first limb is to have 51 bits. Where it has more, a new one goes above it.
    const Signed surplus = select(present, bit_length(leading_bits()) - (kLimbBits - 1), Signed{});
    const Signed grown = surplus > 0;
    const Signed up = (grown & kLimbBits) - surplus;
    const Signed down = kLimbBits - up;
    for (int part = 0; part < parts_; ++part) {
        const Signed* total = total_[part];
        Signed* limbs = out.part(part);
        Signed next = select(grown, total[0] & kLimbMask, total[1]);
        limbs[0] = shifted_left(select(grown, total[0] >> kLimbBits, total[0]), up) | next >> down;
        for (int k = 1; k < n; ++k) {
            const Signed limb = next;
            next = select(grown, total[k], total[k + 1]);
            limbs[k] = (shifted_left(limb, up) & kLimbMask) | next >> down;
        }
        for (int k = n; k < out.limbs; ++k) limbs[k] = Signed{};
    }
    out.exponent() = select(present, top_ + surplus, Signed{} + kZeroExponent);
}

}  // namespace fastpade::lanes
