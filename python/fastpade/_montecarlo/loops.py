"""The replicate loops, compiled by Numba. They draw the noise and call the core by address.

Numba's cache notices changes to this file only, so all the compiled code is here.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from .._base.checks import Array

POLES = -1
"""In place of a method of `fit`: all the Pade poles."""

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled(parallel: bool = False) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        try:
            return numba.njit(nogil=True, parallel=parallel, cache=True)(function)
        except RuntimeError:  # There is no folder that the cache could be written to.
            return numba.njit(nogil=True, parallel=parallel)(function)

    return decorate


def _call_signature(context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = [builder.extract_value(values[1], i) for i in range(len(arguments))]
        kind = ir.FunctionType(ir.VoidType(), [word.type for word in words])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), words)
        return context.get_dummy_value()

    return numba.void(address, arguments), generate


_call = intrinsic(_call_signature)
"""Calls the C function at an address with a tuple of 64-bit words."""


@_compiled()
def philox(c0: Any, c1: Any, c2: Any, c3: Any, key: Any) -> tuple[Any, Any]:
    """Philox4x32-10 (Salmon et al., "Parallel random numbers: as easy as 1, 2, 3")."""
    low, half = np.uint64(0xFFFFFFFF), np.uint64(32)
    k0, k1 = key & low, key >> half
    for _ in range(10):
        first, second = np.uint64(0xD2511F53) * c0, np.uint64(0xCD9E8D57) * c2
        c0, c1 = (second >> half) ^ c1 ^ k0, second & low
        c2, c3 = (first >> half) ^ c3 ^ k1, first & low
        k0, k1 = (k0 + np.uint64(0x9E3779B9)) & low, (k1 + np.uint64(0xBB67AE85)) & low
    return (c0 << half) | c1, (c2 << half) | c3


@_compiled()
def add_noise(out: Array, base: Array, noise: float, real: bool, seed: Any, replicate: int) -> None:
    """Each sample's noise is a function of the seed, the replicate and the sample's index."""
    low, half, drop = np.uint64(0xFFFFFFFF), np.uint64(32), np.uint64(12)
    stream = np.uint64(replicate)
    for n in range(len(base)):
        first, second = philox(np.uint64(n), np.uint64(0), stream & low, stream >> half, seed)
        radius = noise * np.sqrt(-np.log((np.int64(first >> drop) + 0.5) * 2.0**-52))
        angle = np.int64(second >> drop) * (2 * np.pi * 2.0**-52) - np.pi
        if real:
            out[n] = base[n] + np.sqrt(2.0) * radius * np.cos(angle)
        else:
            out[n] = base[n] + complex(radius * np.cos(angle), radius * np.sin(angle))


@_compiled()
def _run_batch(job: Any, first: int, scratch: Array, out: Array) -> None:
    address, method, base, noise, real, seed = job
    count, width = out.shape
    for index in range(count):
        add_noise(scratch[index], base, noise, real, seed, first + index)
    samples, results = np.int64(scratch.ctypes.data), np.int64(out.ctypes.data)
    if method == POLES:
        _call(address, (samples, count, width, results))
    else:
        _call(address, (samples, len(base), method, width // 2, results))


@_compiled()
def serial(job: Any, first: int, batch: int, scratch: Array, out: Array) -> None:
    """Fill the rows of `out` with the replicates from `first` on."""
    for start in range(0, len(out), batch):
        _run_batch(job, first + start, scratch[0], out[start : start + batch])


@_compiled(parallel=True)
def parallel(job: Any, first: int, batch: int, scratch: Array, out: Array) -> None:
    """`serial` on one thread for each block of `scratch`."""
    workers = len(scratch)
    for worker in numba.prange(workers):
        for start in range(np.int64(worker) * batch, len(out), workers * batch):
            _run_batch(job, first + start, scratch[worker], out[start : start + batch])
