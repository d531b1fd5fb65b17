"""Finding out what someone's object has and takes, without calling it or changing it."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any


def attribute(owner: Any, name: str) -> Any:
    """None if it has none. On diffusers' models even `hasattr` can raise a `KeyError`."""
    try:
        return getattr(owner, name, None)
    except Exception:
        return None


def stated(model: Any, names: Iterable[str]) -> int | None:
    """The first of these that its configuration, or else the model, has as a whole number."""
    values = (attribute(one, name) for one in (attribute(model, "config"), model) for name in names)
    return next((int(one) for one in values if type(one) in (int, float) and one >= 1), None)


def is_module(model: Any) -> bool:
    return "torch" in sys.modules and isinstance(model, sys.modules["torch"].nn.Module)


def is_from(model: Any, library: str) -> bool:
    return any(kind.__module__.partition(".")[0] == library for kind in type(model).__mro__)


def has_forward(model: Any) -> bool:
    """Every torch module inherits one that only raises an error."""
    forward = attribute(model, "forward")
    return callable(forward) and attribute(forward, "__name__") != "_forward_unimplemented"


def parameters_of(function: Any) -> dict[str, inspect.Parameter]:
    try:
        called = function.forward if is_module(function) else function
        return dict(inspect.signature(called).parameters)
    except (TypeError, ValueError):
        return {}


def takes_any_keyword(function: Any) -> bool:
    return any(one.kind == one.VAR_KEYWORD for one in parameters_of(function).values())


def required_by(function: Any) -> list[str]:
    return [
        name
        for name, one in parameters_of(function).items()
        if one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    ]


def named_by(function: Any, arguments: Mapping[str, Any]) -> dict[str, Any]:
    takes = parameters_of(function)
    return {key: value for key, value in arguments.items() if key in takes}


def modules_of(model: Any) -> list[Any]:
    """The torch modules that it is or holds. A function holds those that its body names."""
    if is_module(model):
        return [model]
    if isinstance(model, tuple):
        return list({id(one): one for part in model for one in modules_of(part)}.values())
    if inspect.ismethod(model):
        return modules_of(model.__self__)
    if isinstance(model, partial):
        held = [*modules_of(model.func), *model.args, *model.keywords.values()]
    else:
        held = list((attribute(model, "__dict__") or {}).values())
    with suppress(TypeError, ValueError):  # it is no function
        names = inspect.getclosurevars(model)
        held += [*names.nonlocals.values(), *names.globals.values()]
    return list(filter(is_module, held))
