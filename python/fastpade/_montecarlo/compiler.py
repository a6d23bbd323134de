"""How Numba compiles the replicate loops, and how those call the core."""

import ctypes
import logging
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.core.caching import FunctionCache
from numba.extending import intrinsic, overload

Function = TypeVar("Function", bound=Callable[..., Any])


@contextmanager
def _doing_without() -> Iterator[None]:
    """A cache saves some seconds, and is not worth a run."""
    try:
        yield
    except (OSError, EOFError, RuntimeError, pickle.UnpicklingError) as error:
        logging.getLogger("fastpade").info("fastpade: Numba's cache cannot be used: %s", error)


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's own raises on a full disk, and on a file that was cut short."""

    def load_overload(self, *arguments: Any) -> Any:
        with _doing_without():
            return super().load_overload(*arguments)

    def save_overload(self, *arguments: Any) -> None:
        with _doing_without():
            super().save_overload(*arguments)


def compiled(**extra: bool) -> Callable[[Function], Function]:
    """`numba.njit`, without the GIL, and with a cache where one can be had."""

    def decorate(function: Function) -> Function:
        # Python's check for a division by zero would keep a loop from being vectorised.
        loop = numba.njit(nogil=True, error_model="numpy", **extra)(function)
        with _doing_without():
            loop._cache = _Cache(function)
        return loop

    return decorate


def call(address: int, words: tuple[Any, ...]) -> None:
    """Call the C function at an `address` with 64-bit `words`. This body serves without the JIT."""
    ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(words))(address)(*map(int, words))


def _call_signature(context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = [builder.extract_value(values[1], i) for i in range(len(arguments))]
        kind = ir.FunctionType(ir.VoidType(), [word.type for word in words])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), words)
        return context.get_dummy_value()

    return numba.void(address, arguments), generate


_direct_call = intrinsic(_call_signature)
overload(call, strict=False)(
    lambda address, words: lambda address, words: _direct_call(address, words)
)
