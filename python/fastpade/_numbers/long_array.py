"""Vectors and matrices of long floating-point numbers, whose arithmetic runs on vector lanes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.checks import Array
from .._native import core
from . import conversions, words

LIMB_BITS = 52

_ZERO_EXPONENT = -(2**48)
# Doubles have long overflowed or underflowed at this exponent.
_FAR_EXPONENT = 2**12


def limbs_for(bits: float) -> int:
    """The fewest limbs whose `roundoff` is at most ``2**-bits``."""
    limbs = max(int(bits // LIMB_BITS) + 1, 2)
    return limbs + (roundoff(limbs) > -bits)


def roundoff(limbs: int) -> float:
    """``log2(u)``, for the unit roundoff u whose bounds cpp/long/sum.hpp states."""
    return math.log2(64 * (limbs + 2)) - LIMB_BITS * limbs


@dataclass(frozen=True, eq=False)
class LongArray:
    """Real or complex numbers of up to two axes, which index and broadcast as NumPy's do.

    `data` has two more axes, as in cpp/long/format.hpp. A result has the limbs of its longest
    operand. Python's own numbers and arrays may be operands too.
    """

    data: Array
    threads: int = 1

    __array_ufunc__ = None

    @classmethod
    def of(cls, values: Any, limbs: int, threads: int = 1) -> "LongArray":
        """Any numbers, each within the `roundoff` of itself. They are real if they all can be."""
        values = np.asarray(values)
        if values.dtype.kind in "biu":
            values = values.astype(float if np.abs(values).max(initial=0) < 2**53 else object)
        encoded = words.encode(values.ravel(), LIMB_BITS * limbs)
        parts = 2 if encoded[:, 1:].imag.any() else 1
        return cls._of_words(encoded, parts, limbs, values.shape, threads)

    @classmethod
    def of_scaled(cls, mantissas: Array, exponents: Any, limbs: int) -> "LongArray":
        """The doubles `mantissas` times two to the `exponents`."""
        return cls.of(mantissas, limbs).ldexp(exponents)

    @classmethod
    def of_logarithms(cls, logarithms: Any, limbs: int) -> "LongArray":
        """Two to these powers, to double precision."""
        whole = np.floor(np.where(np.isfinite(logarithms), logarithms, 0))
        return cls.of_scaled(np.exp2(logarithms - whole), whole.astype(np.int64), limbs)

    @classmethod
    def _of_words(
        cls, encoded: Array, parts: int, limbs: int, shape: tuple[int, ...], threads: int
    ) -> "LongArray":
        if len(encoded) == 0:
            return cls(np.empty((*shape, 1, limbs + 1), np.int64), threads)
        data = core.long_from_words(encoded, parts, limbs)
        return cls(data.reshape(*shape, parts, limbs + 1), threads)

    @classmethod
    def zeros(cls, shape: tuple[int, ...], limbs: int, parts: int = 1) -> "LongArray":
        """With one part for real numbers, or two for complex ones."""
        data = np.zeros((*shape, parts, limbs + 1), np.int64)
        data[..., 0] = _ZERO_EXPONENT
        return cls(data)

    @classmethod
    def joined(cls, pieces: "list[LongArray]", axis: int = 0) -> "LongArray":
        """As `numpy.concatenate`."""
        limbs, parts = max(p.limbs for p in pieces), max(p.parts for p in pieces)
        data = np.concatenate([p.resized(limbs, parts).data for p in pieces], axis)
        return cls(data, pieces[0].threads)

    @classmethod
    def blocks(cls, rows: "list[list[LongArray]]") -> "LongArray":
        """As `numpy.block`."""
        return cls.joined([cls.joined(row, 1) for row in rows])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape[:-2]

    @property
    def parts(self) -> int:
        """1 for real numbers, and 2 for complex ones."""
        return int(self.data.shape[-2])

    @property
    def limbs(self) -> int:
        return int(self.data.shape[-1]) - 1

    @property
    def roundoff(self) -> float:
        """The base-2 logarithm of the unit roundoff."""
        return roundoff(self.limbs)

    @property
    def matrix(self) -> Array:
        """The `data` with both axes, for the core; a vector is a row."""
        return self.data[(None,) * (4 - self.data.ndim)]

    def holding(self, data: Array) -> "LongArray":
        """Other `data`, on the same threads."""
        return LongArray(data, self.threads)

    def like(self, values: Any) -> "LongArray":
        """Any numbers, with these limbs."""
        if isinstance(values, LongArray):
            return values
        return LongArray.of(values, self.limbs, self.threads)

    def copy(self) -> "LongArray":
        return self.holding(self.data.copy())

    def resized(self, limbs: int, parts: int | None = None) -> "LongArray":
        """Cut short, or filled with zeros. It shares its data where it can."""
        parts = parts or self.parts
        if limbs <= self.limbs and parts == self.parts:
            return self.holding(self.data[..., : limbs + 1])
        data = np.zeros((*self.shape, parts, limbs + 1), np.int64)
        data[..., 0] = self.data[..., :1, 0]
        data[..., : self.parts, : self.limbs + 1] = self.data[..., : limbs + 1]
        return self.holding(data)

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, index: Any) -> "LongArray":
        return self.holding(self.data[index])

    def __setitem__(self, index: Any, values: Any) -> None:
        self.data[index] = self.like(values).resized(self.limbs, self.parts).data

    @property
    def T(self) -> "LongArray":
        return self.holding(self.data.swapaxes(0, 1)) if len(self.shape) == 2 else self

    @property
    def H(self) -> "LongArray":
        return self.T.conj()

    def _combined(
        self, addend: Any, minus: bool, factor: Any = None, conjugate: bool = False
    ) -> "LongArray":
        """``addend + self * factor``, or minus; either may be None."""
        operands = [None if x is None else self.like(x) for x in (addend, self, factor)]
        present = [x for x in operands if x is not None]
        shape = max((x.shape for x in present), key=len)
        limbs = max(x.limbs for x in present)
        if any(0 in x.shape for x in present):
            return LongArray.zeros(np.broadcast_shapes(*(x.shape for x in present)), limbs)
        c, a, b = (None if x is None else x.matrix for x in operands)
        data = core.long_combine(c, minus, a, b, conjugate, limbs, self.threads)
        return self.holding(data[(0,) * (2 - len(shape))])

    def conj(self) -> "LongArray":
        return self if self.parts == 1 else self._combined(None, False, conjugate=True)

    @property
    def real(self) -> "LongArray":
        return self.holding(self.data[..., :1, :])._combined(None, False)

    @property
    def imag(self) -> "LongArray":
        if self.parts == 1:
            return LongArray.zeros(self.shape, self.limbs)
        return self.holding(self.data[..., 1:, :])._combined(None, False)

    def __neg__(self) -> "LongArray":
        return self._combined(None, True)

    def __add__(self, other: Any) -> "LongArray":
        return self._combined(other, False)

    def __sub__(self, other: Any) -> "LongArray":
        return self.like(other)._combined(self, True)

    def __rsub__(self, other: Any) -> "LongArray":
        return self._combined(other, True)

    def __mul__(self, other: Any) -> "LongArray":
        return self._combined(None, False, other)

    __radd__, __rmul__ = __add__, __mul__

    def minus_product(self, a: "LongArray", b: Any) -> "LongArray":
        """``self - a * b``, rounded once."""
        return a._combined(self, True, b)

    def reciprocal(self) -> "LongArray":
        """One over each number."""
        if self.is_zero().any():
            raise ZeroDivisionError("a long number is zero")
        if 0 in self.shape:
            return self
        return self.holding(
            core.long_reciprocals(self.matrix, self.threads).reshape(self.data.shape)
        )

    def __truediv__(self, other: Any) -> "LongArray":
        other = self.like(other)
        return self * other.resized(max(self.limbs, other.limbs)).reciprocal()

    def __matmul__(self, other: "LongArray") -> "LongArray":
        """The lanes run along the rows of the result, and along a vector."""
        limbs, shape = max(self.limbs, other.limbs), self.shape[:-1] + other.shape[1:]
        if 0 in self.shape + other.shape:
            return LongArray.zeros(shape, limbs)
        if not shape:
            return (self * other).sum()
        left, right = (other, self.T) if len(other.shape) == 1 else (self, other)
        data = core.long_product(left.matrix, right.matrix, limbs, self.threads)
        return self.holding(data.reshape(*shape, *data.shape[2:]))

    def sum(self) -> "LongArray":
        """Along the first axis."""
        if len(self) == 0:
            return LongArray.zeros(self.shape[1:], self.limbs)
        data = core.long_sums(self.data if len(self.shape) == 2 else self.data[:, None])
        return self.holding(data.reshape(self.data.shape[1:]))

    def sqrt(self) -> "LongArray":
        """Of positive numbers."""
        context = conversions.context(math.ceil(LIMB_BITS * self.limbs * math.log10(2)))
        return self.like(conversions.each(lambda z: context.sqrt(z.real), self.to_mpmath()))

    def norm(self) -> "LongArray":
        """The Euclidean norm along the first axis, which is not zero."""
        return self._combined(None, False, self, conjugate=True).sum().real.sqrt()

    def polynomial_at(self, z: "LongArray") -> "LongArray":
        """For these coefficients from the highest power on, in the limbs of the vector `z`."""
        return z.holding(core.long_horner(self.matrix, z.matrix, z.threads)[0]) if len(z) else z

    def ldexp(self, powers: Any) -> "LongArray":
        """Times two to the `powers`, exactly."""
        data = self.data.copy()
        data[..., 0] += np.where(self.is_zero(), 0, powers)[..., None]
        return self.holding(data)

    def is_zero(self) -> Array:
        return np.asarray(self.data[..., 0, 0] == _ZERO_EXPONENT)

    def scaled(self) -> tuple[Array, Array]:
        """Doubles, and the powers of two by which they must be multiplied."""
        parts = self.data[..., 1] * 2.0**-LIMB_BITS + self.data[..., 2] * 4.0**-LIMB_BITS
        return (parts.view(complex) if self.parts == 2 else parts)[..., 0], self.data[..., 0, 0]

    def log2(self) -> Array:
        """The base-2 logarithm of each modulus."""
        mantissas, exponents = self.scaled()
        with np.errstate(divide="ignore"):
            return np.asarray(np.log2(np.abs(mantissas)) + exponents)

    def rounded(self) -> Array:
        """As doubles, each within two units of the last place of its larger part."""
        mantissas, exponents = self.scaled()
        powers = np.clip(exponents, -_FAR_EXPONENT, _FAR_EXPONENT).astype(np.intc)
        with np.errstate(over="ignore", under="ignore"):
            values = np.array(np.ldexp(mantissas.real, powers), mantissas.dtype)
            if self.parts == 2:
                values.imag = np.ldexp(mantissas.imag, powers)
        return values

    def to_mpmath(self) -> Array:
        """As `mpmath.mpc`, exactly."""
        if 0 in self.shape:
            return np.empty(self.shape, object)
        return words.decode(core.long_to_words(self.matrix)).reshape(self.shape)

    def item(self) -> Any:
        """The one number that it holds: an `mpmath.mpf` if it is real."""
        value = self.to_mpmath().item()
        return conversions.real_part(value) if self.parts == 1 else value
