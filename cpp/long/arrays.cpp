// Arithmetic on matrices of long numbers, and on polynomials at many points.
#include "long/kernels.hpp"
#include "long/packs.hpp"

namespace fastpade::lanes {

void combine(const Numbers& out, const Numbers& c, Sign sign, const Numbers& a, const Numbers& b,
             bool conjugate, Index threads) {
    const int limbs = out.limbs;
    const Side side = conjugate ? Side::kConjugate : Side::kPlain;
    share_packs(packs_for(out.size()), 1, limbs, threads, [&] {
        return [&, sum = Sum(limbs), first = Packs(1, a.parts, limbs),
                second = Packs(1, b.parts, limbs),
                result = Packs(1, out.parts, limbs)](Index index) mutable {
            load(first[0], a, index * kWidth);
            Signed top = first[0].exponent();
            if (b.data != nullptr) {
                load(second[0], b, index * kWidth);
                top += second[0].exponent();
            }
            if (c.data != nullptr) {
                load(result[0], c, index * kWidth);
                top = larger(top, result[0].exponent());
            }
            sum.start(top, out.parts, limbs);
            if (c.data != nullptr) sum.add(result[0]);
            b.data != nullptr ? sum.add_product(first[0], second[0], sign, side)
                              : sum.add(first[0], sign, side);
            sum.finish(result[0]);
            store(result[0], out, index * kWidth);
        };
    });
}

void reciprocals(const Numbers& out, const Numbers& x, Index threads) {
    share_packs(packs_for(out.size()), 4, out.limbs, threads, [&] {
        return [&, inverter = Inverter(out.parts, out.limbs),
                work = Packs(2, out.parts, out.limbs)](Index index) mutable {
            load(work[0], x, index * kWidth);
            inverter.invert(work[1], work[0]);
            store(work[1], out, index * kWidth);
        };
    });
}

void column_sums(const Numbers& out, const Numbers& x) {
    Sum sum(out.limbs);
    Packs work(1, out.parts, out.limbs);
    const Pack term = work[0];
    for (Index first = 0; first < x.cols; first += kWidth) {
        Signed top = Signed{} + kZeroExponent;
        for (Index i = 0; i < x.rows; ++i) {
            for (int l = 0; l < kWidth; ++l)
                top[l] = std::max<Limb>(top[l], *x.at(i, std::min(first + l, x.cols - 1)));
        }
        sum.start(top, out.parts, out.limbs, x.rows);
        for (Index i = 0; i < x.rows; ++i) {
            load(term, row_of(x, i), first);
            sum.add(term);
        }
        sum.finish(term);
        store(term, out, first);
    }
}

// A strip of columns of b is packed once, and stays in the cache for all the rows of a.
void matrix_product(const Numbers& out, const Numbers& a, const Numbers& b, Index threads) {
    const int limbs = out.limbs;
    const Index inner = a.cols;
    share_packs(packs_for(out.cols), a.size(), limbs, threads, [&] {
        return [&, sum = Sum(limbs), strip = Packs(inner, b.parts, limbs),
                factor = Packs(1, a.parts, limbs),
                result = Packs(1, out.parts, limbs)](Index index) mutable {
            for (Index k = 0; k < inner; ++k) load(strip[k], row_of(b, k), index * kWidth);
            for (Index i = 0; i < a.rows; ++i) {
                if (i % 8 == 7) checkpoint();
                Signed top = Signed{} + kZeroExponent;
                for (Index k = 0; k < inner; ++k)
                    top = larger(top, strip[k].exponent() + *a.at(i, k));
                sum.start(top, out.parts, limbs, inner);
                for (Index k = 0; k < inner; ++k) {
                    if (*a.at(i, k) == kZeroExponent) continue;
                    broadcast(factor[0], a, i, k);
                    sum.add_product(factor[0], strip[k]);
                }
                sum.finish(result[0]);
                store(result[0], row_of(out, i), index * kWidth);
            }
        };
    });
}

void horner(const Numbers& out, const Numbers& coefficients, const Numbers& z, Index threads) {
    const int limbs = out.limbs;
    share_packs(packs_for(z.cols), coefficients.cols, limbs, threads, [&] {
        return [&, sum = Sum(limbs), point = Packs(1, z.parts, limbs),
                coefficient = Packs(1, coefficients.parts, limbs),
                value = Packs(1, out.parts, limbs)](Index index) mutable {
            load(point[0], z, index * kWidth);
            broadcast(value[0], coefficients, 0, 0);
            for (Index k = 1; k < coefficients.cols; ++k) {
                broadcast(coefficient[0], coefficients, 0, k);
                sum.multiply_add(value[0], coefficient[0], Sign::kPlus, value[0], point[0]);
            }
            store(value[0], out, index * kWidth);
        };
    });
}

// The differences keep every limb of z until they are normalised, so each errs only beside itself.
Differences node_products(const Numbers& out, const Numbers& z, Index threads) {
    const Index n = z.cols;
    Differences found{n, Values<double>(n * n), std::vector<Limb>(n * n)};
    share_packs(packs_for(n), n, out.limbs, threads, [&] {
        return [&, sum = Sum(std::max(z.limbs, out.limbs)),
                nodes = Packs(2, out.parts, std::max(z.limbs, out.limbs)),
                product = Packs(1, out.parts, out.limbs)](Index index) mutable {
            const Index first = index * kWidth;
            const Pack own = nodes[0];
            const Pack apart = nodes[1];
            Signed number;
            for (int l = 0; l < kWidth; ++l) number[l] = first + l;
            load(own, z, first);
            set_power(product[0], 0);
            for (Index j = 0; j < n; ++j) {
                broadcast(apart, z, 0, j);
                sum.start(larger(own.exponent(), apart.exponent()), own.parts, own.limbs);
                sum.add(own);
                sum.add(apart, Sign::kMinus);
                sum.finish(apart);
                const Split<Vec> leading = mantissa(apart);
                for (int l = 0; l < std::min<Index>(kWidth, n - first); ++l) {
                    found.mantissas[j * n + first + l] = -leading.get(l);
                    found.exponents[j * n + first + l] = apart.exponent()[l];
                }
                if (j / kWidth == index) set_power(apart, 0, number == j);
                sum.multiply(product[0], product[0], apart);
            }
            store(product[0], out, first);
        };
    });
    return found;
}

}  // namespace fastpade::lanes
