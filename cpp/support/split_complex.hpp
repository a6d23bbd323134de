// Complex numbers whose real and imaginary parts are separate vectors of lanes.
#pragma once

#include "support/types.hpp"

namespace fastpade {

template <class V>
struct Split {
    using Scalar = typename Lanes<V>::Scalar;

    V re{};
    V im{};

    static Split fill(const Complex<Scalar>& z) { return {splat<V>(z.real()), splat<V>(z.imag())}; }
    [[nodiscard]] Complex<Scalar> get(int index) const {
        return {lane(re, index), lane(im, index)};
    }
    void set(int index, const Complex<Scalar>& z) {
        set_lane(re, index, z.real());
        set_lane(im, index, z.imag());
    }
    [[nodiscard]] Complex<Scalar> sum() const { return {lane_sum(re), lane_sum(im)}; }

    [[gnu::always_inline]] friend Split operator+(Split a, Split b) {
        return {a.re + b.re, a.im + b.im};
    }
    [[gnu::always_inline]] friend Split operator-(Split a, Split b) {
        return {a.re - b.re, a.im - b.im};
    }
    friend Split operator-(Split a) { return {-a.re, -a.im}; }
    friend Split operator*(Split a, V s) { return {a.re * s, a.im * s}; }
    [[gnu::always_inline]] friend Split operator*(Split a, Split b) {
        return {fused_minus(a.im, b.im, a.re * b.re), fused(a.im, b.re, a.re * b.im)};
    }
    [[gnu::always_inline]] friend Split conj_product(Split a, Split b) {
        return {fused(a.im, b.im, a.re * b.re), fused_minus(a.im, b.re, a.re * b.im)};
    }
    friend Split conj(Split a) { return {a.re, -a.im}; }
    friend V squared(Split a) { return fused(a.im, a.im, a.re * a.re); }
    // |re| + |im|: within a factor of sqrt(2) of the modulus, and safe from overflow.
    friend V taxicab(Split a) { return abs(a.re) + abs(a.im); }
    friend Split inverse(Split a) { return conj(a) * (splat<V>(1) / squared(a)); }

    // c + a * b and its relatives, in which every product fuses with a sum.
    [[gnu::always_inline]] friend Split plus_product(Split c, Split a, Split b) {
        return {fused_minus(a.im, b.im, fused(a.re, b.re, c.re)),
                fused(a.im, b.re, fused(a.re, b.im, c.im))};
    }
    [[gnu::always_inline]] friend Split minus_product(Split c, Split a, Split b) {
        return {fused(a.im, b.im, fused_minus(a.re, b.re, c.re)),
                fused_minus(a.im, b.re, fused_minus(a.re, b.im, c.im))};
    }
    [[gnu::always_inline]] friend Split plus_conj_product(Split c, Split a, Split b) {
        return {fused(a.im, b.im, fused(a.re, b.re, c.re)),
                fused_minus(a.im, b.re, fused(a.re, b.im, c.im))};
    }
    [[gnu::always_inline]] friend Split minus_conj_product(Split c, Split a, Split b) {
        return {fused_minus(a.im, b.im, fused_minus(a.re, b.re, c.re)),
                fused(a.im, b.re, fused_minus(a.re, b.im, c.im))};
    }
    [[gnu::always_inline]] friend Split plus_scaled(Split c, Split a, V s) {
        return {fused(a.re, s, c.re), fused(a.im, s, c.im)};
    }
    // c + Re(conj(a) b)
    friend V plus_inner(V c, Split a, Split b) { return fused(a.im, b.im, fused(a.re, b.re, c)); }

    template <class Truth>
    friend Split select(Truth mask, Split a, Split b) {
        return {select(mask, a.re, b.re), select(mask, a.im, b.im)};
    }
};

template <class T>
using Pack = Split<Wide<T>>;

}  // namespace fastpade
