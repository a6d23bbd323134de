"""Pickles and copies that keep every digit, and keep read-only arrays so.

mpmath rounds its numbers to the global precision as it unpickles them, and NumPy forgets that an
array was read-only. Neither can be mended for the whole process without changing other people's
pickles. So in what we hand to `pickle`, each of them is replaced by a call that rebuilds it.

Pickles name this module's functions and classes, so they cannot move.
"""

import copy
import dataclasses
import io
import pickle
import sys
from collections.abc import Callable
from functools import partial
from types import MethodType
from typing import Any, Generic, TypeVar

import numpy as np

from . import long_floats
from .checks import Array

Value = TypeVar("Value")


class Sealed(Generic[Value]):
    """Holds a `value`, and brings it whole through `pickle` and `copy.deepcopy`.

    It looks into containers, partial functions, dataclasses and this package's objects.
    """

    def __init__(self, value: Value) -> None:
        self.value = value

    def __reduce__(self) -> tuple[Any, ...]:
        return Sealed, (_protected(self.value, {}),)


class Portable:
    """A base for classes whose attributes must pickle and copy whole."""

    def __init_subclass__(cls) -> None:
        is_ours = cls.__module__.startswith("fastpade.")
        if is_ours and cls.__name__ in sys.modules["fastpade"].__all__:
            cls.__module__ = "fastpade"  # so that a pickle outlives a move of the private module

    def __getstate__(self) -> Any:
        return Sealed(self.__dict__)

    def __setstate__(self, state: Any) -> None:
        if type(state) is Sealed:
            self.__dict__.update(state.value)
        else:
            self._upgrade(state.value if isinstance(state, Sealed) else state)

    def _upgrade(self, attributes: dict[str, Any]) -> None:
        """Take the attributes from a pickle of an earlier version."""
        self.__dict__.update(attributes)


class PortableArray(np.ndarray[Any, Any]):
    """A base for arrays whose attributes must pickle and copy whole."""

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        plain = self.view(np.ndarray)
        return _with_attributes, (type(self), Sealed((plain, self.__dict__)))

    def __copy__(self) -> Any:
        plain = np.array(self)
        plain.flags.writeable = self.flags.writeable
        return _with_attributes(type(self), Sealed((plain, self.__dict__)))

    def __deepcopy__(self, memo: Any) -> Any:
        rebuild, arguments = self.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        return rebuild(*copy.deepcopy(arguments, memo))


def _with_attributes(kind: type[Array], sealed: Sealed[tuple[Array, dict[str, Any]]]) -> Array:
    array = sealed.value[0].view(kind)
    array.__dict__.update(sealed.value[1])
    return array


def _read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


def _long_float(*parts: long_floats.Part) -> Any:
    return long_floats.joined(*parts)


class _Call:
    """What unpickles as ``function(*arguments)``."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def _protected(value: Any, done: dict[int, Any]) -> Any:
    """A copy of `value` with calls for its mpmath numbers and its read-only arrays."""
    if id(value) in done:
        return done[id(value)]
    kind, inner = type(value), partial(_protected, done=done)
    twin = value
    if parts := long_floats.parts(value):
        twin = _Call(_long_float, *parts)
    elif kind is np.ndarray:
        if value.dtype == object:
            twin = np.fromiter(map(inner, value.flat), object, value.size).reshape(value.shape)
        twin = twin if value.flags.writeable else _Call(_read_only, twin)
    elif kind is tuple or (isinstance(value, tuple) and hasattr(kind, "_make")):
        twin = getattr(kind, "_make", tuple)(map(inner, value))
    elif kind is partial:
        twin = partial(inner(value.func), *inner(value.args), **inner(value.keywords))
    elif kind is MethodType:
        twin = MethodType(value.__func__, inner(value.__self__))
    elif isinstance(value, list | dict):
        twin = done[id(value)] = copy.copy(value)
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            twin[key] = inner(item)
    elif _is_plain(value):
        twin = done[id(value)] = object.__new__(kind)
        vars(twin).update({name: inner(item) for name, item in vars(value).items()})
    if twin is not value:
        done[id(value)] = twin
    return twin


def _is_plain(value: Any) -> bool:
    """Whether an object is ours or a dataclass, is just its attributes, and does not seal them."""
    kind: Any = type(value)
    is_known = kind.__module__.startswith("fastpade") or dataclasses.is_dataclass(kind)
    is_default = kind.__new__ is object.__new__ and kind.__reduce__ is object.__reduce__
    return (
        is_known and is_default and hasattr(value, "__dict__") and not isinstance(value, Portable)
    )


class _Earlier(Sealed[Any]):
    """What a pickle of version 0.2 held."""


def _unsealed(structure: bytes, leaves: list[Any]) -> _Earlier:
    """Open a pickle of version 0.2, which holds a second one and then its read-only arrays."""

    class Reader(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return leaves[place]

    reader = Reader(io.BytesIO(structure))
    value = reader.load()
    for array in reader.load():
        _read_only(array)
    return _Earlier(value)
