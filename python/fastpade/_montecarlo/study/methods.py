"""The argument `methods`, checked."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ..._base import checks
from ..._fit.select import checked_rows
from ..._native import METHODS
from ..._sets import METHODS as SET_METHODS

Method = str | Callable[..., Any] | Mapping[str, Any]
"""A name, a function of the samples, or one of those under ``"method"`` beside its own options."""

Methods = Method | Sequence[Method] | Mapping[str, Method]

_OPTIONS = ("method", "order", "rows")
_SHAPELESS = ("auto", "pca")


class MethodOptions(NamedTuple):
    """One method of a study, with its options."""

    name: str
    method: str | Callable[..., Any]
    order: int | str | None
    rows: float | None
    has_own_order: bool

    @property
    def is_for_sets(self) -> bool:
        """Whether only `fit_set` has this method."""
        return self.method in SET_METHODS and self.method not in METHODS

    def check(self, is_set: bool) -> None:
        """Refuse a name that does not suit the signal, or the set."""
        if not callable(self.method):
            what = "methods, for a set," if is_set else "methods"
            if self.is_for_sets and not is_set:
                raise ValueError(f"method {self.method!r} is for a set, but x is one signal")
            checks.choice(self.method, what, SET_METHODS if is_set else METHODS)


def _checked_order(order: Any) -> int | str | None:
    if isinstance(order, str):
        return checks.choice(order, "order", ("true",))
    return None if order is None else checks.integer(order, "order")


def _choice(name: str, given: Method, order: int | str | None, rows: float | None) -> MethodOptions:
    options = dict(given) if isinstance(given, Mapping) else {"method": given}
    if "method" not in options or options.keys() - _OPTIONS:
        raise ValueError(
            "methods: the options of one are 'method', and perhaps 'order' and 'rows', "
            f"not {list(options)}"
        )
    method = options["method"]
    if not (callable(method) or isinstance(method, str)):
        raise TypeError(f"methods must be names or functions, not {method!r:.60}")
    has_shape = not callable(method) and method not in _SHAPELESS
    if options.get("rows") is not None and not has_shape:
        raise ValueError(f"rows is for a published method, such as 'htls': {name} has no shape")
    return MethodOptions(
        name,
        method,
        _checked_order(options.get("order", order)),
        checked_rows(options.get("rows", rows)) if has_shape else None,
        "order" in options,
    )


def checked_methods(methods: Methods, order: Any, rows: Any) -> list[MethodOptions]:
    """Give each method a name of its own, and the study's `order` and `rows` unless it has its."""
    if isinstance(methods, Mapping) and "method" in methods and methods.keys() & _OPTIONS[1:]:
        methods = [methods]
    if isinstance(methods, Mapping):
        named = {str(name): method for name, method in methods.items()}
    else:
        listed = [methods] if isinstance(methods, str) or callable(methods) else methods
        if not hasattr(listed, "__len__") or isinstance(listed, set):
            raise TypeError(
                f"methods must be a sequence of names or functions, not {methods!r:.60}"
            )
        named = {}
        for number, method in enumerate(listed, 1):
            name = method if isinstance(method, str) else getattr(method, "__name__", "<>")
            if isinstance(method, Mapping) and isinstance(method.get("method"), str):
                own = (f"{key} {value}" for key, value in method.items() if key != "method")
                name = ", ".join([method["method"], *own])
            name = f"method {number}" if name.startswith("<") or name in named else name
            named[str(name)] = method
    if not named:
        raise ValueError("methods is empty: name at least one")
    order, rows = _checked_order(order), checked_rows(rows)
    choices = [_choice(name, method, order, rows) for name, method in named.items()]
    if rows is not None and all(each.rows is None for each in choices):
        raise ValueError("rows is for a published method, such as 'htls', and methods has none")
    return choices
