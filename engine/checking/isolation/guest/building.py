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

from .introspection import attribute, is_module, modules_of, parameters_of, takes_any_keyword
from .styles.base import Uncallable
from .styles.registry import style_of

_WRAPPERS = ("state_dict", "model_state_dict", "model", "net", "params")


class BadRequest(Exception):
    """A slip in what was asked for, and no fault of the codec's."""


class UnloadedWeights(Exception):
    pass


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
    name, _, paths = target.rpartition(":")
    try:
        module = _module(name)
    except (ImportError, TypeError) as error:
        hint = "If it has an environment of its own, give that with --python."
        raise BadRequest(f"Cannot import {target}: {error}. {hint}") from None
    try:
        found = [reduce(getattr, path.split("."), module) for path in paths.split(",")]
    except AttributeError as error:
        raise BadRequest(f"Cannot import {target}: {error}.") from None
    return tuple(found) if len(found) > 1 else found[0]


def is_factory(what: Any) -> bool:
    is_model = is_module(what) or style_of(what)
    return isinstance(what, type) or (callable(what) and not is_model)


def build(recipe: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The model, and the arguments that its factory did not take, which are for its coding."""
    if "target" in recipe:
        model = _imported(recipe["target"])
    else:
        model = pickle.loads(recipe["pickle"]) if "pickle" in recipe else recipe["live"]
    arguments, checkpoint = dict(recipe.get("arguments", {})), recipe.get("checkpoint")
    if is_factory(model):
        takes = parameters_of(model)
        takes_any = takes_any_keyword(model)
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
    if not (kind := style_of(model)):
        needs = "compress and decompress, encode and decode, or forward"
        if type(model).__module__ == "builtins":
            raise BadRequest(f"{recipe['name']} is not a codec: it needs {needs}.")
        raise Uncallable(f"{recipe['name']} has no methods that the check knows: {needs}")
    style = kind(model, arguments)
    if not takes_any_keyword(style.encoder):
        for key in style.encoding.keys() - parameters_of(style.encoder).keys():
            raise BadRequest(f"Neither {recipe['name']} nor its {kind.methods[0]} takes {key!r}.")
    if checkpoint:
        _load(model, checkpoint)
    if is_module(model) and recipe.get("device"):
        model.to(recipe["device"])
    for module in modules_of(model) if kind.is_guessed or is_module(model) else ():
        module.eval()
    return model, arguments


def for_decoding(model: Any, arguments: dict[str, Any]) -> dict[str, Any]:
    """Those that only its `decompress` names."""
    if not can_code(model):
        return {}
    names = parameters_of(model.decompress).keys() - parameters_of(model.compress).keys()
    return {key: value for key, value in arguments.items() if key in names}


def can_code(model: Any) -> bool:
    return hasattr(model, "compress") and hasattr(model, "decompress")


def rebuild_tables(model: Any) -> bool:
    """Whether it has any, in CompressAI's way."""
    if "force" not in parameters_of(attribute(model, "update")):
        return False
    model.update(force=True)
    return True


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
    # Its own loader may know them by older names. Writing to a tensor raises its version.
    absent = {key: (one, one._version) for key, one in model.named_parameters() if key not in state}
    is_weight = {id(one) for one in model.parameters()}
    own = model.state_dict(keep_vars=True)
    buffers = {name: one for name, one in own.items() if id(one) not in is_weight}
    load = model.load_state_dict
    lenient = (
        {"strict": False} if "strict" in parameters_of(load) or takes_any_keyword(load) else {}
    )
    try:
        load({**buffers, **state}, **lenient)
    except (RuntimeError, KeyError) as error:
        raise UnloadedWeights(" ".join(str(error).split())) from None
    if missing := [name for name, (one, version) in absent.items() if one._version == version]:
        raise UnloadedWeights(
            f"{Path(path).name} lacks {len(missing)} of the model's weights, such as {missing[0]}"
        )
    if not any("quantized_cdf" in key and value.numel() for key, value in state.items()):
        rebuild_tables(model)
