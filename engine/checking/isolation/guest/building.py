"""Making the user's model from a recipe: its name or its pickle, arguments and a checkpoint."""

from __future__ import annotations

import inspect
import pickle
import re
import sys
from functools import reduce
from importlib import import_module
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

_WRAPPERS = ("state_dict", "model_state_dict", "model", "net", "params")


class BadRequest(Exception):
    """A slip in what was asked for, and no fault of the codec's."""


class UnloadedWeights(Exception):
    pass


def parameters_of(function: Any) -> dict[str, inspect.Parameter]:
    try:
        return dict(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return {}


def _is_taken(name: str, file: Path) -> bool:
    """Whether importing `name` would give another module than this file, as `codecs` would."""
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = getattr(find_spec(name), "origin", None) if name.isidentifier() else None
    return origin is None or Path(origin).resolve() != file.resolve()


def _module(name: str) -> Any:
    file = Path(name if name.endswith(".py") else f"{name}.py").absolute()
    if name.endswith(".py"):
        sys.path.insert(0, str(file.parent))
        name = file.stem
    if not (file.is_file() and _is_taken(name, file)):
        return import_module(name)
    own_name = "users_" + re.sub(r"\W", "_", name)
    if _is_taken(own_name, file):
        spec: Any = spec_from_file_location(own_name, file)
        sys.modules[own_name] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[own_name])
    return sys.modules[own_name]


def _imported(target: str) -> Any:
    name, _, attribute = target.rpartition(":")
    try:
        module = _module(name)
    except (ImportError, TypeError) as error:
        hint = "If it has an environment of its own, give that with --python."
        raise BadRequest(f"Cannot import {target}: {error}. {hint}") from None
    try:
        return reduce(getattr, attribute.split("."), module)
    except AttributeError as error:
        raise BadRequest(f"Cannot import {target}: {error}.") from None


def _is_factory(what: Any) -> bool:
    is_model = hasattr(what, "compress") or hasattr(what, "forward")
    return isinstance(what, type) or (callable(what) and not is_model)


def build(recipe: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The model, and the arguments that its factory did not take, which are for its coding."""
    if "target" in recipe:
        model = _imported(recipe["target"])
    else:
        model = pickle.loads(recipe["pickle"]) if "pickle" in recipe else recipe["live"]
    arguments, checkpoint = dict(recipe.get("arguments", {})), recipe.get("checkpoint")
    if _is_factory(model):
        takes = parameters_of(model)
        takes_any = any(one.kind == one.VAR_KEYWORD for one in takes.values())
        # A module with no constructor of its own inherits one that only seems to take anything.
        takes_any &= "torch." not in getattr(getattr(model, "__init__"), "__module__", "")  # noqa: B009
        given = {key: arguments.pop(key) for key in list(arguments) if key in takes or takes_any}
        if checkpoint and "checkpoint" in takes:
            given["checkpoint"], checkpoint = checkpoint, None
        try:
            inspect.signature(model).bind(**given)
        except TypeError as error:
            raise BadRequest(
                f"Cannot call {recipe['name']}: {error}. Give --set NAME=VALUE."
            ) from None
        except ValueError:
            pass
        model = model(**given)
    if not (can_code(model) or hasattr(model, "forward")):
        raise BadRequest(f"{recipe['name']} is not a codec: it needs compress and decompress.")
    takes = parameters_of(model.compress if can_code(model) else model.forward)
    if not any(one.kind == one.VAR_KEYWORD for one in takes.values()):
        for key in arguments.keys() - takes.keys() - for_decoding(model, arguments).keys():
            raise BadRequest(f"Neither {recipe['name']} nor its compress takes {key!r}.")
    if checkpoint:
        _load(model, checkpoint)
    if is_module(model):
        model = (model.to(recipe["device"]) if recipe.get("device") else model).eval()
    return model, arguments


def for_decoding(model: Any, arguments: dict[str, Any]) -> dict[str, Any]:
    """Those that only its `decompress` names."""
    if not can_code(model):
        return {}
    names = parameters_of(model.decompress).keys() - parameters_of(model.compress).keys()
    return {key: value for key, value in arguments.items() if key in names}


def can_code(model: Any) -> bool:
    return hasattr(model, "compress") and hasattr(model, "decompress")


def is_module(model: Any) -> bool:
    return "torch" in sys.modules and isinstance(model, sys.modules["torch"].nn.Module)


def _state(path: str) -> dict[str, Any]:
    import torch

    try:
        with Path(path).open("rb") as file:
            is_safetensors = file.read(9)[8:] == b"{"
        if is_safetensors:
            state = import_module("safetensors.torch").load_file(path)
        else:
            state = torch.load(path, map_location="cpu", weights_only=True)
        state = next((state[key] for key in _WRAPPERS if isinstance(state.get(key), dict)), state)
    except Exception as error:
        raise BadRequest(
            f"Cannot load {Path(path).name} as weights alone ({type(error).__name__}). Save the "
            "model's state_dict with torch.save or safetensors; other pickles could run code."
        ) from None
    for prefix in ("module.", "_orig_mod."):  # DataParallel's and torch.compile's
        if all(key.startswith(prefix) for key in state):
            state = {key[len(prefix) :]: value for key, value in state.items()}
    return dict(state)


def _load(model: Any, path: str) -> None:
    if not is_module(model):
        raise BadRequest("To load a checkpoint, be a torch module or take a `checkpoint` argument.")
    state = _state(path)
    missing = [name for name, _ in model.named_parameters() if name not in state]
    if missing:
        raise UnloadedWeights(
            f"{Path(path).name} lacks {len(missing)} of the model's weights, such as {missing[0]}"
        )
    try:
        model.load_state_dict({**model.state_dict(), **state}, strict=False)
    except RuntimeError as error:
        raise UnloadedWeights(" ".join(str(error).split())) from None
    has_tables = any("quantized_cdf" in key and value.numel() for key, value in state.items())
    if not has_tables and "force" in parameters_of(getattr(model, "update", None)):
        model.update(force=True)
