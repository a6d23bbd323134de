"""The core's numbers of any length, against mpmath at a higher precision."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from fastpade._numbers.arithmetic import Arithmetic

# Each kind of loop: unrolled in place, unrolled on the heap, and general. Some leave no spare bits.
DIGITS = st.sampled_from([5, 34, 52, 70, 106, 107, 124, 250, 268, 269, 1000])
MAX_POWER = 60 * 2**24
POWERS = st.one_of(st.integers(-130, 130), st.integers(-MAX_POWER // 3, MAX_POWER // 3))
OPERATIONS = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
}
quick = settings(max_examples=150, deadline=None, database=None)


@st.composite
def reals(draw, bits, powers=POWERS):
    """Random mantissas, and those whose limbs sit at the ends of their range and carry far."""
    awkward = st.sampled_from([0, 1, 2**59 - 1, 2**59, 2**59 + 1, 2**60 - 1])
    limbs = st.lists(awkward, min_size=1, max_size=bits // 60 + 1)
    mantissa = draw(
        st.integers(0, 2**32).map(
            lambda n: int.from_bytes(np.random.default_rng(n).bytes(bits), "big")
        )
        | limbs.map(lambda values: sum(value << 60 * k for k, value in enumerate(values)))
    )
    mantissa >>= max(mantissa.bit_length() - bits, 0)
    with mpmath.workprec(bits):
        value = mpmath.ldexp(mantissa, draw(powers) - mantissa.bit_length())
        return -value if draw(st.booleans()) else value


def calculate(arithmetic, name, a, b=0):
    operands = (arithmetic.encode(np.array([value], object)) for value in (a, b))
    return arithmetic.decode(arithmetic.run("calculate", name, *operands))[0]


@seed(1)
@quick
@given(st.data(), DIGITS, st.sampled_from(list(OPERATIONS)))
def test_complex_operations_keep_their_bits(data, digits, name):
    arithmetic = Arithmetic(digits)
    with mpmath.workprec(3 * arithmetic.bits + 200):
        base = data.draw(POWERS)
        near = st.integers(base - 130, base + 130)
        a, b = (mpmath.mpc(*(data.draw(reals(arithmetic.bits, near)) for _ in "ri")) for _ in "ab")
        if name == "/" and not b:
            b += 1
        true = OPERATIONS[name](a, b)
        assert abs(calculate(arithmetic, name, a, b) - true) <= mpmath.ldexp(
            abs(true), 1 - arithmetic.bits
        )


@seed(2)
@quick
@given(st.data(), DIGITS)
def test_cancellation_is_exact(data, digits):
    arithmetic = Arithmetic(digits)
    a = data.draw(reals(arithmetic.bits))
    with mpmath.workprec(arithmetic.bits):
        shared = data.draw(st.integers(2, arithmetic.bits + 2))
        b = a + mpmath.ldexp(a * data.draw(reals(arithmetic.bits, st.just(0))), -shared)
        assert calculate(arithmetic, "-", a, b) == a - b
        assert calculate(arithmetic, "+", a, -a) == 0
        assert calculate(arithmetic, "<=", mpmath.mpc(a, b), mpmath.mpc(b, a)) == mpmath.mpc(
            a <= b, b <= a
        )


@seed(3)
@quick
@given(st.data(), DIGITS)
def test_roots_comparisons_and_conversions(data, digits):
    arithmetic = Arithmetic(digits)
    a, b = (data.draw(reals(arithmetic.bits)) for _ in "ab")
    with mpmath.workprec(2 * arithmetic.bits + 100):
        assert calculate(arithmetic, "+", a) == a
        assert calculate(arithmetic, "<=", a, b).real == (a <= b)
        root = mpmath.sqrt(abs(a))
        assert abs(calculate(arithmetic, "sqrt", abs(a)) - root) <= mpmath.ldexp(
            root, -arithmetic.bits
        )
        if abs(a) < 1e300:
            assert float(calculate(arithmetic, "double", a).real) == pytest.approx(
                float(a), 3e-16, 1e-323
            )


@seed(4)
@quick
@given(st.complex_numbers(allow_nan=False, allow_infinity=False))
def test_every_double_passes_through_unchanged(value):
    arithmetic = Arithmetic(40)
    parts = arithmetic.run(
        "calculate", "+", *(arithmetic.encode(np.array([v])) for v in (value, 0.0))
    )
    assert arithmetic.rounded(parts)[0] == arithmetic.decode(parts)[0] == value


@pytest.mark.parametrize("digits", [40, 200, 1000])
def test_the_ends_of_the_range_do_not_wrap_around(digits):
    arithmetic = Arithmetic(digits)
    huge, tiny = mpmath.ldexp(3, MAX_POWER - 60), mpmath.ldexp(5, 60 - MAX_POWER)
    assert calculate(arithmetic, "*", huge, tiny) == 15
    assert calculate(arithmetic, "+", huge, tiny) == huge
    assert calculate(arithmetic, "*", tiny, tiny) == 0
    # What is not a number leaves the core as zero. Within it, it compares false even with itself.
    assert calculate(arithmetic, "*", huge, huge) == calculate(arithmetic, "/", 1, 0) == 0
    assert calculate(arithmetic, "sqrt", -1) == 0
    beyond = mpmath.ldexp(huge, 1000)
    assert calculate(arithmetic, "<=", beyond, beyond).real == 0
