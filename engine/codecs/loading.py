"""Rebuilding a codec from a file that may be damaged or hostile."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import torch

from engine.codecs import file
from engine.codecs.base import Codec
from engine.codecs.catalog import shipped
from engine.codecs.info import CodecInfo
from engine.codecs.registry import METHODS
from engine.device import DeviceLike, is_automatic, resolve_device, with_fallback
from engine.entropy.context_coder import ContextCoder
from engine.entropy.dither_coder import DitherCoder
from engine.entropy.fixed_length import FixedLengthCoder
from engine.entropy.hyperprior import HyperpriorCoder
from engine.entropy.joint_coder import JointCoder
from engine.entropy.range_coder import RangeCoder
from engine.entropy.step_coder import StepCoder
from engine.entropy.trellis.coder import TrellisCoder
from engine.errors import FormatError, RatescopeError, SettingError
from engine.files import PathLike, read_bytes

_CODERS = {
    coder.kind: coder
    for coder in (
        RangeCoder,
        ContextCoder,
        DitherCoder,
        HyperpriorCoder,
        JointCoder,
        StepCoder,
        FixedLengthCoder,
        TrellisCoder,
    )
}


def load(codec: PathLike | bytes, device: DeviceLike = "auto") -> Codec:
    """Return the `Codec` in a file, in a file's bytes, or shipped under a name.

    `codec` is a path, the result of `Codec.to_bytes`, or a name from `engine.shipped()` such as
    "photos-conv". `device` is "auto", "cpu", "cuda" or "mps". A damaged file raises FormatError.
    No code in the file is ever run.
    """
    if isinstance(codec, bytes | bytearray):
        return from_bytes(bytes(codec), "The codec file", device)
    if not isinstance(codec, str | os.PathLike):
        raise SettingError(f"Give a codec as a path, a name or bytes, not {type(codec).__name__}.")
    paths = {record.name: record.path for record in shipped()}
    path = Path(codec) if os.path.isfile(codec) else paths.get(str(codec))  # noqa: PTH113
    if path is None:
        raise SettingError(
            f"{str(codec)!r} is neither a file nor a shipped codec. `ratescope list` names those."
        )
    loaded = from_bytes(read_bytes(path), path.name, device)
    loaded.path = path.absolute()
    return loaded


def from_bytes(content: bytes, name: str, device: DeviceLike = "auto") -> Codec:
    description, arrays = file.unpack(content, name)
    try:
        method, coder = description["info"]["method"], description["coder"]
        is_known = method in METHODS and coder in _CODERS
        codec = _assemble(description, arrays) if is_known else None
    except RatescopeError as error:
        raise FormatError(f"{name} is damaged: {str(error).rstrip('.')}.") from None
    except (KeyError, TypeError, ValueError):
        raise FormatError(f"{name} is damaged: its description is incomplete.") from None
    if codec is None:
        raise FormatError(
            f"{name} uses a method ({method!r:.40}) or a coder ({coder!r:.40}) that this "
            "Ratescope does not know. Upgrade Ratescope."
        )
    codec.may_fall_back = is_automatic(device)
    target = resolve_device(device, codec.usual_work)
    return with_fallback(codec.to, target, codec.may_fall_back)


def _assemble(description: dict[str, Any], arrays: dict[str, np.ndarray]) -> Codec:
    info = CodecInfo(**description["info"])
    kind = METHODS[info.method].codec_class(description.get("design"))
    # The meta device allocates nothing, so a file that claims huge sizes cannot exhaust memory.
    codec = kind(info, kind.Architecture(**description["architecture"]), torch.device("meta"))
    stored = {name: torch.from_numpy(array) for name, array in _section(arrays, "model.").items()}
    if _signature(stored) != _signature(codec.state_dict()):
        raise FormatError("its tensors do not match its description")
    if not all(tensor.isfinite().all() for tensor in stored.values()):
        raise FormatError("its weights contain NaN or infinity")
    codec.load_state_dict(stored, assign=True)

    codec.coder = _CODERS[description["coder"]].from_arrays(_section(arrays, "coder."))
    codec.fingerprint = bytes.fromhex(description["fingerprint"])
    if not codec.is_consistent() or len(codec.fingerprint) != 8:
        raise FormatError("its tables do not match its description")
    return codec


def _section(arrays: dict[str, np.ndarray], prefix: str) -> dict[str, np.ndarray]:
    return {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}


def _signature(tensors: dict[str, torch.Tensor]) -> dict[str, tuple[torch.Size, torch.dtype]]:
    return {name: (tensor.shape, tensor.dtype) for name, tensor in tensors.items()}
