"""Using a model in the middle of its training, and leaving no trace.

A look switches modules to evaluation, draws random numbers, and may set off whatever the model does
on a forward pass, such as moving a codebook. So all of that is noted first, and put back after.
"""

import inspect
import random
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import islice
from types import ModuleType
from typing import Any

import numpy as np
import torch
from torch import nn

from engine.errors import SettingError

_DEPTH, _WIDTH = 5, 1000


class NotReady(SettingError):
    """A look would draw the model's first weights, and so change its training."""


def _held_by(thing: Any) -> list[Any]:
    """A pair of functions reaches its modules through closures and global names."""
    if isinstance(thing, dict | list | tuple):
        return list(islice(thing.values() if isinstance(thing, dict) else thing, _WIDTH))
    if isinstance(thing, partial):
        return [thing.func, *thing.args, *thing.keywords.values()]
    if inspect.ismethod(thing):
        return [thing.__self__]
    if inspect.isfunction(thing):
        names = thing.__code__.co_names
        held = [*(thing.__defaults__ or ()), *map(thing.__globals__.get, names)]
        for cell in thing.__closure__ or ():
            with suppress(ValueError):  # it is not bound yet
                held.append(cell.cell_contents)
        return held
    if isinstance(thing, type | ModuleType | torch.Tensor):
        return []
    own = list(getattr(thing, "__dict__", {}).values())
    return (
        [*own, *thing.parameters(False), *thing.buffers(False)]
        if isinstance(thing, nn.Module)
        else own
    )


def _parts_of(model: Any) -> list[Any]:
    found: dict[int, Any] = {}
    level = [model]
    for _ in range(_DEPTH):
        level += [part for one in level if isinstance(one, nn.Module) for part in one.modules()]
        fresh = {id(one): one for one in level if id(one) not in found}
        found |= fresh
        level = [held for one in fresh.values() for held in _held_by(one)]
    return list(found.values())


def _refill(container: Any, content: Any) -> None:
    container.clear()
    (container.extend if isinstance(container, list) else container.update)(content)


def _put_back(tensor: torch.Tensor, data: torch.Tensor, values: torch.Tensor) -> None:
    # Through `data`, which autograd does not count as a change: a backward pass may be pending.
    tensor.data = data
    if not torch.equal(data.cpu(), values):
        data.copy_(values)


def _keep(part: Any, stack: ExitStack) -> None:
    if nn.parameter.is_lazy(part):
        raise NotReady("The model has lazy layers, which have no weights before its first step.")
    if isinstance(part, nn.Module):
        # Its mode and attributes, and the tables of its buffers, parameters and hooks.
        for container in (vars(part), *vars(part).values()):
            if isinstance(container, dict | list):
                stack.callback(_refill, container, container.copy())
    elif isinstance(part, torch.Tensor) and part.layout == torch.strided and not part.is_meta:
        stack.callback(_put_back, part, part.data, part.data.to("cpu", copy=True))
    elif isinstance(part, torch.Generator):
        stack.callback(part.set_state, part.get_state())
    elif isinstance(part, np.random.Generator):
        stack.callback(setattr, part.bit_generator, "state", part.bit_generator.state)
    elif isinstance(part, np.random.RandomState):
        stack.callback(part.set_state, part.get_state(legacy=False))
    elif type(part) is random.Random:
        stack.callback(part.setstate, part.getstate())


def _keep_global_generators(stack: ExitStack) -> None:
    stack.callback(random.setstate, random.getstate())
    stack.callback(np.random.set_state, np.random.get_state(legacy=False))  # noqa: NPY002
    stack.callback(torch.set_rng_state, torch.get_rng_state())
    if torch.cuda.is_initialized():
        stack.callback(torch.cuda.set_rng_state_all, torch.cuda.get_rng_state_all())
    if torch.backends.mps.is_available():
        stack.callback(torch.mps.set_rng_state, torch.mps.get_rng_state())


@contextmanager
def untouched(model: Any) -> Iterator[list[nn.Module]]:
    """Yields the model's modules, in evaluation mode. Whatever is done to them is undone."""
    with ExitStack() as stack:
        _keep_global_generators(stack)
        parts = _parts_of(model)
        for part in parts:
            _keep(part, stack)
        modules = [part for part in parts if isinstance(part, nn.Module)]
        inner = {id(child) for module in modules for child in module.children()}
        outermost = [module for module in modules if id(module) not in inner]
        for module in outermost:
            module.eval()
        # Autocast would keep its casts of the weights, without gradients, for the next step.
        stack.callback(torch.clear_autocast_cache)
        with torch.no_grad():
            yield outermost
