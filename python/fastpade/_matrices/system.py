"""A system with inputs and outputs, as the user gives it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from .._base import checks
from .._base.checks import Array
from .inputs import Composite, SparseArray, arrays_of, checked_matrix, is_sparse

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from scipy.sparse import sparray, spmatrix

_NAMES = "ABCDE"


class StateSpace(Protocol):
    """A model of SciPy or python-control, or anything else with these attributes."""

    A: Any
    B: Any
    C: Any
    D: Any


def is_state_space(value: Any) -> bool:
    """Whether `value` is a `StateSpace`, or a model that gives one."""
    return hasattr(value, "to_ss") or all(hasattr(value, name) for name in "ABCD")


def _is_sampled(model: Any) -> bool | None:
    """Whether a model is in discrete time; None if it does not say."""
    if isinstance(model, System):
        return model.discrete if model.discrete or model.continuous else None
    if isinstance(model, Mapping):
        step = model.get("Ts", model.get("dt"))
    elif hasattr(model, "to_discrete") and getattr(model, "dt", None) is None:
        step = 0  # SciPy's None means continuous time, and python-control's means either.
    else:
        step = getattr(model, "dt", getattr(model, "Ts", None))
    return None if step is None or np.size(step) == 0 else bool(np.any(step))


def _parts_of(model: Any) -> tuple[dict[str, Any], bool | None] | None:
    """The matrices of a file, a mapping or an object, and `_is_sampled`; None for a matrix."""
    if isinstance(model, str | os.PathLike):
        # Like `Result.save`, this reaches the files only at call time.
        from .._io import read_state_space

        model = read_state_space(model)
    if isinstance(model, Mapping):
        if "A" not in model:
            raise ValueError("a mapping needs the key 'A', and may have 'B', 'C', 'D' and 'E'")
        # MATLAB writes a matrix that is left out as an empty one.
        parts = {name: model[name] for name in _NAMES if name in model}
        parts = {name: m for name, m in parts.items() if name == "A" or 0 not in np.shape(m)}
        return parts, _is_sampled(model)
    model = model.to_ss() if hasattr(model, "to_ss") else model
    if not is_state_space(model):
        return None
    return {name: getattr(model, name, None) for name in _NAMES}, _is_sampled(model)


def _port(value: Any, name: str, shape: tuple[int, int]) -> Array | SparseArray:
    """A checked matrix. A number or a vector takes this `shape`, in which -1 is free."""
    if not is_sparse(value) and not hasattr(value, "matvec"):
        value = checks.numeric_array(value, name)
        value = value.reshape(shape) if value.ndim < 2 and value.size else value
    return checked_matrix(value, name, wide=True)


def _feedthrough(value: Any, shape: tuple[int, int]) -> Array | SparseArray | None:
    if value is None:
        return None
    d = _port(value, "D", (1, -1) if shape[0] == 1 else (-1, 1))
    if d.shape == (1, 1) != shape and d[0, 0] == 0:
        return None
    if d.shape != shape:
        raise ValueError(
            f"D must have a row for each output and a column for each input, {shape}, not {d.shape}"
        )
    return d


@dataclass(frozen=True, eq=False, repr=False, init=False)
class System(Composite):
    """``E x' = A x + B u`` and ``y = C x + D u``, with the gain ``G(z) = C inv(zE - A) B + D``.

    Pass it as `A` to `sigma_min`, `pseudospectrum`, `abscissa`, `radius`, `stability_radius` and
    `transient`. Its sigma_min is ``1 / norm(G(z))``: the norm of the least feedback from y to u
    that makes z an eigenvalue. The units of the states and of the equations do not matter.

    Parameters
    ----------
    A : array_like, sparse matrix, state-space object, mapping or path
        A square matrix. Or, alone, the whole system: an object with the attributes A, B, C and D,
        as SciPy and python-control have; or a mapping or a MAT-file with those names.
    B, C, E : array_like or sparse matrix, optional
        By default the identity. A vector is one input, or one output. E may be singular.
    D : array_like or sparse matrix, optional
        By default zero.

    Attributes
    ----------
    A, B, C, D, E : ndarray, sparse array or None
        Copies in double precision; None where the default holds.
    discrete, continuous : bool
        Whether the model came with a sampling time, or said that it has none. Calls then insist on
        that kind of time. Bare matrices set neither.

    Raises
    ------
    ValueError
        If the shapes do not fit, or an entry is not finite.

    Examples
    --------
    >>> oscillator = fp.System([[0, 1], [-4, -0.1]], B=[0, 1], C=[1, 0])
    >>> oscillator
    System: 2 states, 1 input, 1 output
    >>> print(fp.sigma_min(oscillator, 2j).round(6))
    0.2
    """

    A: "Array | SparseArray"
    B: "Array | SparseArray | None"
    C: "Array | SparseArray | None"
    D: "Array | SparseArray | None"
    E: "Array | SparseArray | None"
    discrete: bool = False
    continuous: bool = False

    def __init__(
        self,
        A: "ArrayLike | sparray | spmatrix | StateSpace | Mapping[str, Any] | os.PathLike[str]",
        B: "ArrayLike | sparray | spmatrix | None" = None,
        C: "ArrayLike | sparray | spmatrix | None" = None,
        D: "ArrayLike | sparray | spmatrix | None" = None,
        E: "ArrayLike | sparray | spmatrix | None" = None,
    ) -> None:
        given, sampled = dict(zip(_NAMES, (A, B, C, D, E), strict=True)), None
        if (model := _parts_of(A)) is not None:
            if any(part is not None for part in (B, C, D, E)):
                raise TypeError("A is a whole system already; leave B, C, D and E out")
            given, sampled = dict.fromkeys(_NAMES) | model[0], model[1]
            if getattr(given["A"], "shape", None) == (0, 0) and given["D"] is not None:
                # A static gain gets one idle state, which has no finite eigenvalue.
                d = _port(given["D"], "D", (1, -1))
                given |= {
                    "A": 1,
                    "B": np.zeros((1, d.shape[1])),
                    "C": np.zeros((d.shape[0], 1)),
                    "E": 0,
                }
        a = _port(given["A"], "A", (1, -1))
        if a.shape[0] != a.shape[1]:
            raise ValueError(f"A must be square, not of shape {a.shape}")
        order, parts = a.shape[0], {"A": a}
        for name, shape, needs in (
            ("B", (-1, 1), f"{order} rows"),
            ("C", (1, -1), f"{order} columns"),
            ("E", (1, -1), f"the shape {a.shape}"),
        ):
            part = parts[name] = None if given[name] is None else _port(given[name], name, shape)
            axes = {"B": [0], "C": [1], "E": [0, 1]}[name]
            if part is not None and any(part.shape[axis] != order for axis in axes):
                raise ValueError(f"{name} must have {needs}, as A has, but has shape {part.shape}")
        self.__dict__.update(parts, discrete=sampled is True, continuous=sampled is False)
        self.__dict__["D"] = _feedthrough(given["D"], self.shape)

    @property
    def order(self) -> int:
        """The number of states."""
        return int(self.A.shape[0])

    @property
    def shape(self) -> tuple[int, int]:
        """That of G: the numbers of outputs and of inputs."""
        return (
            self.order if self.C is None else self.C.shape[0],
            self.order if self.B is None else self.B.shape[1],
        )

    def __repr__(self) -> str:
        counts = zip((self.order, *self.shape[::-1]), ("state", "input", "output"), strict=True)
        listed = ", ".join(f"{count} {name}{'s' * (count != 1)}" for count, name in counts)
        time = ", in discrete time" * self.discrete + ", in continuous time" * self.continuous
        return f"System: {listed}{time}"

    def _arrays(self) -> list[Array]:
        parts = (getattr(self, name) for name in _NAMES)
        return [array for m in parts for array in ([np.empty(0)] if m is None else arrays_of(m))]
