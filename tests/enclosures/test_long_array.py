"""The bounds of cpp/long/sum.hpp, on which the enclosures rest."""

import mpmath
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastpade._numbers.long_array import LIMB_BITS, LongArray

SEEDS, LIMBS = st.integers(0, 2**32), st.sampled_from([2, 3, 4, 5, 8, 9, 17, 40, 130])


def numbers(random, shape, limbs):
    """Real or complex, of mixed sizes, and some with runs of ones for the carries."""
    bits = LIMB_BITS * limbs

    def part():
        ones = (1 << bits) - 1
        mantissa = [int.from_bytes(random.bytes(bits // 8)), ones, 1 << bits, 0, ones >> 70]
        power = int(random.choice([0, 1, -51, 52, 200]))
        return mpmath.ldexp(mantissa[random.integers(5)] * int(random.choice([-1, 1])), power)

    imaginary = int(random.integers(2))
    values = [mpmath.mpc(part(), imaginary * part()) for _ in range(np.prod(shape))]
    held = LongArray.of(np.array(values, object).reshape(shape), limbs)
    return held, held.to_mpmath()


def assert_within(found, true, sizes):
    assert np.all(abs(found.to_mpmath() - true) <= sizes * mpmath.mpf(2) ** found.roundoff)


@given(SEEDS, LIMBS, st.integers(1, 19))
def test_sums_and_products(seed, limbs, count):
    random = np.random.default_rng(seed)
    with mpmath.workprec(3 * LIMB_BITS * limbs + 1000):
        (a, x), (b, y), (c, z) = (numbers(random, (count,), limbs) for _ in range(3))
        assert_within(a - b, x - y, abs(x - y))
        assert_within(c.minus_product(a, b), z - x * y, abs(z) + abs(x * y))
        assert_within(a.conj() * b, np.conj(x) * y, abs(x * y))
        a, x = a[~a.is_zero()], x[x != 0]
        assert_within(a.reciprocal(), 1 / x, 4 / abs(x))


@given(SEEDS, LIMBS, st.tuples(*[st.integers(1, 10)] * 3))
def test_matrix_products(seed, limbs, sides):
    random = np.random.default_rng(seed)
    with mpmath.workprec(3 * LIMB_BITS * limbs + 1000):
        (a, x), (b, y) = numbers(random, sides[:2], limbs), numbers(random, sides[1:], limbs)
        assert_within(a @ b, x.dot(y), sides[1] ** 2 * (abs(x)[:, :, None] * abs(y)).max(axis=1))
