"""The gate through which numbers enter with all their digits.

Behind it a number is an `int`, a `Fraction`, a `float` or `complex`, a `Decimal`, an mpmath number,
or text such as ``"0.1"`` and ``"1/3+2/7j"``. Any other kind stays as it is, and whatever needs its
digits refuses it by name.
"""

import cmath
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

_OWN_TYPES = frozenset({int, Fraction, float, complex, str, Decimal})
_LONG_FLOATS = np.longdouble, np.clongdouble
_WHOLE_DOUBLES = 2**53
_CONSTANT_BITS = 17_500  # beyond the 5000 digits of the longest arithmetic


def split_complex(text: str) -> tuple[str, str]:
    """The real and the imaginary part of a number that is written out."""
    text = "".join(text.lower().split()).strip("()")
    if not text.endswith("j"):
        return text, "0"
    signs = [i for i, c in enumerate(text) if c in "+-" and i > 0 and text[i - 1] != "e"]
    real, imag = text[: max(signs, default=0)], text[max(signs, default=0) : -1]
    return real or "0", imag + "1" if imag in ("", "+", "-") else imag


def _binary(mantissa: int, power: int) -> Any:
    import mpmath

    return mpmath.ldexp(mantissa, power)


def _fraction(value: Any) -> Fraction:
    if isinstance(value, int | Fraction):
        return Fraction(value)
    return int(value.man) * Fraction(2) ** value.exp * (-1 if value < 0 < value.man else 1)


def complex_text(real: Fraction, imag: Fraction) -> str:
    """A complex rational, in the form that every exact input takes."""
    return f"{real}{'+' * (imag >= 0)}{imag}j"


def _joined(real: Any, imag: Any) -> Any:
    """A complex number with these parts; None if one is of no known kind."""
    import mpmath

    if not all(isinstance(part, int | Fraction | mpmath.mpf) for part in (real, imag)):
        return None
    if not (isinstance(real, mpmath.mpf) and isinstance(imag, mpmath.mpf)):
        return complex_text(_fraction(real), _fraction(imag))
    return mpmath.fadd(real, mpmath.fmul(imag, 1j, exact=True), exact=True)


def own_form(value: Any) -> Any:
    """The same number in a form of ours, if it is one of NumPy, gmpy2, python-flint or SymPy."""
    if type(value) in _OWN_TYPES:
        return value
    if type(value).__module__.startswith("mpmath"):
        # A constant such as pi would take the global precision.
        return value(prec=_CONSTANT_BITS) if callable(value) else value
    if isinstance(value, _LONG_FLOATS) and np.isfinite(value):
        if isinstance(value, np.clongdouble):
            return _joined(own_form(value.real), own_form(value.imag))
        numerator, denominator = value.as_integer_ratio()
        return _binary(numerator, 1 - denominator.bit_length())
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        item = value.item()
        return item if type(item) is type(value) else own_form(item)
    if hasattr(value, "numerator") and hasattr(value, "denominator"):
        ratio = Fraction(int(value.numerator), int(value.denominator))
        return ratio.numerator if ratio.denominator == 1 else ratio
    if hasattr(value, "_mpf_"):
        sign, mantissa, power, _ = value._mpf_
        is_finite = mantissa or float(value) == 0
        return _binary((-1) ** sign * int(mantissa), int(power)) if is_finite else float(value)
    if hasattr(value, "as_real_imag"):  # SymPy
        if not (value.is_number and value.is_finite) or value.is_real:
            return value
        parts = value.as_real_imag()
    elif hasattr(value, "_mpc_") or type(value).__name__ == "mpc":  # gmpy2 2.2 names no module
        parts = value.real, value.imag
    else:
        return value
    joined = _joined(*map(own_form, parts))
    return value if joined is None else joined


def is_known(value: Any) -> bool:
    """Whether a number that has passed the gate has a form of ours."""
    return isinstance(value, tuple(_OWN_TYPES)) or type(value).__module__.startswith("mpmath")


def unwrapped(value: Any) -> Any:
    """The rows of a matrix of mpmath or python-flint, which NumPy would round or not see."""
    library = type(value).__module__.partition(".")[0]
    return value.tolist() if library in ("mpmath", "flint") and hasattr(value, "tolist") else value


def beyond_doubles(value: Any) -> NDArray[Any] | None:
    """An array of numbers as objects with every digit; None where doubles hold them all."""
    array = np.asarray(value := unwrapped(value))
    if array.dtype.type in _LONG_FLOATS:
        with np.errstate(over="ignore"):
            if np.array_equal(array, array.astype(complex)):
                return None
    elif array.dtype.kind not in "OU":
        # NumPy makes floats of a list whose integers fit no one type of its own.
        if array.dtype.kind not in "iu" and not isinstance(value, list | tuple):
            return None
        long = np.abs(array.astype(complex)) >= _WHOLE_DOUBLES
        if not long.any() or all(
            isinstance(item, float | complex) for item in np.array(value, object)[long].flat
        ):
            return None
    items = np.array(value, object) if isinstance(value, list | tuple) else array
    return np.fromiter(map(own_form, items.flat), object, items.size).reshape(items.shape)


def nearest_double(value: Any) -> complex:
    """That of any kind of number; the largest there is, for one that is finite but larger."""
    value = own_form(value)
    if isinstance(value, str) and "/" in value:
        real, imag = (nearest_double(Fraction(part)).real for part in split_complex(value))
        return complex(real, imag)
    largest = float(np.finfo(float).max)
    try:
        number = complex(value.replace(" ", "") if isinstance(value, str) else value)
    except OverflowError:
        return complex(largest if value > 0 else -largest)
    if cmath.isinf(number) and "inf" not in str(value).lower():
        return complex(*np.clip([number.real, number.imag], -largest, largest))
    return number
