"""The numbers of mpmath as plain integers and back, with every bit, for files and pickles."""

from typing import Any

Part = tuple[int, int] | str
"""A signed mantissa and a power of two; or "inf", "ninf" or "nan"."""

_SPECIAL = {"inf": "inf", "ninf": "-inf", "nan": "nan"}


def parts(value: Any) -> list[Part]:
    """The one part of a real number or the two of a complex one; none of any other value."""
    if not type(value).__module__.startswith("mpmath"):
        return []
    if hasattr(value, "_mpc_"):
        return [*parts(value.real), *parts(value.imag)]
    if not hasattr(value, "_mpf_"):
        return []
    sign, mantissa, power, _ = value._mpf_
    if mantissa or not power:
        return [(-int(mantissa) if sign else int(mantissa), int(power))]
    return [repr(float(value)).replace("-", "n")]


def joined(*parts: Part) -> Any:
    """The number with these parts, whatever mpmath's precision is."""
    import mpmath

    reals = [mpmath.mpf(_SPECIAL[p]) if isinstance(p, str) else mpmath.ldexp(*p) for p in parts]
    return reals[0] if len(reals) == 1 else mpmath.mp.make_mpc(tuple(x._mpf_ for x in reals))
