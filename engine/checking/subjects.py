"""The codec under test, as the checks see it: in their conventions, wherever it runs."""

import copy
import inspect
import math
import os
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import cloudpickle
import numpy as np

from engine import device as hardware
from engine.checking.isolation.guest.building import for_decoding, is_factory
from engine.checking.isolation.guest.introspection import required_by
from engine.checking.isolation.guest.streams import arrays, pieces
from engine.checking.isolation.guest.styles.compress import Compress
from engine.checking.isolation.guest.styles.pair import Pair
from engine.checking.isolation.processes import CodecError, InProcess, Subprocess
from engine.checking.kinds.registry import kind_named
from engine.checking.options import Conventions, Kind, Options
from engine.codecs.base import Codec
from engine.codecs.loading import load
from engine.codecs.methods.conv import ConvCodec, fine_step_of
from engine.codecs.photographs.base import ImageCodec
from engine.device import is_automatic
from engine.entropy.bitstream import HEADER_BYTES
from engine.errors import SettingError

MISREAD = "Misread output"
_CHECKPOINTS = (".pth", ".pt", ".tar", ".ckpt", ".bin", ".pkl")
_PLAINLY_CALLED = dict.fromkeys(
    ("is_module", "is_network", "has_forward", "takes_tensors", "is_unsure"), False
)

Encoded = dict[str, Any]
"""As the guest's `Adapter.encode` gives it."""


@dataclass(frozen=True)
class Forward:
    """What a codec predicts without writing bytes."""

    decoded: np.ndarray
    bits: float
    """NaN if it gives no likelihoods."""
    latent_bits: np.ndarray
    """Per sample, for each latent or channel."""
    symbols: list[np.ndarray]
    """The values that each of those took; empty if they cannot be seen."""
    bit_map: np.ndarray | None = None
    """Where in the first image the bits go."""


@dataclass(frozen=True)
class LatentMaps:
    """Of one image. Each array is (channels, h, w), or None where the model does not show it."""

    bits: np.ndarray
    drawn: dict[int, np.ndarray]
    """By channel: the image (h, w, colours) that it adds to the output for all-zero latents."""
    values: np.ndarray | None = None
    means: np.ndarray | None = None
    scales: np.ndarray | None = None


class Subject:
    """A model in any of the styles that `guest.styles` lists."""

    header_bytes = 0
    kind: Kind = "array"
    sample_rate: int | None = None
    why_in_process = "It was run in this process, as asked."

    def __init__(
        self,
        codec: Any,
        name: str,
        make: Callable[[], Any] | None = None,
        process: InProcess | Subprocess | None = None,
    ) -> None:
        self.codec, self.name = codec, name
        self.process = process or InProcess({"live": make or codec, "name": name})

    @cached_property
    def about(self) -> dict[str, Any]:
        """See `Style.about` in the guest. Its copies share this, and first calls may amend it."""
        return dict(self.process.call("describe"))

    @cached_property
    def asked(self) -> Conventions:
        return Conventions(**self.about["habits"])

    def ask(self, options: Options) -> None:
        """The habits of the model's library stand in for the options that were left out."""
        given = options.model_dump(include=set(Conventions.model_fields), exclude_defaults=True)
        if "range" in options.model_fields_set:
            given["range"] = options.range
        self.asked = Conventions(**self.about["habits"] | given)

    @property
    def takes_any_size(self) -> bool:
        return bool(self.about["takes_tensors"])

    @property
    def devices(self) -> list[str]:
        """Those that it could be put on, its own first."""
        return list(self.about["devices"])

    @property
    def conventions(self) -> Conventions:
        tensors = self.about["takes_tensors"]
        usual = {"tensors": tensors, "layout": "chw" if tensors else "hwc"}
        unset = {name: value for name, value in usual.items() if getattr(self.asked, name) is None}
        return self.asked.changed(**unset)

    def with_conventions(self, **changes: Any) -> Self:
        asked = self.asked.changed(**changes)  # before the copy, which is to share `about`
        other = copy.copy(self)
        other.asked = asked
        return other

    def meet(self, x: np.ndarray) -> None:
        """Settles whether a model with `encode` and `forward` is to be judged by the latter.

        That is so if it gives likelihoods, which say more of the rate than any codes but bytes.
        """
        about = self.about
        if not about["may_estimate"]:
            return
        forward = self._if_it_can(self._forward_pass, x)
        stream = self._if_it_can(self.encode, x)
        if forward and forward[1]["likelihoods"]:
            has_bytes = stream and len(self.pieces(stream)) > len(arrays(stream["counted"]))
            about |= {"may_estimate": False, "can_code": bool(has_bytes), "is_unsure": False}
        elif stream:
            about |= {"may_estimate": False, "is_forward_apart": True}

    @staticmethod
    def _if_it_can(call: Callable[[np.ndarray], Any], x: np.ndarray) -> Any:
        try:
            return call(x)
        except CodecError as error:
            if error.is_fatal:
                raise
            return None

    def encode(self, x: np.ndarray) -> Encoded:
        offered = {"sample_rate": self.sample_rate} if self.sample_rate else {}
        return {**self._call_either_way("encode", x, offered), "like": x.shape}

    def _call_either_way(self, name: str, x: np.ndarray, *more: Any) -> Any:
        """Nothing but a call shows whether a function takes tensors or arrays."""
        about = self.about
        if not (about["is_unsure"] and about["has_torch"] and self.asked.tensors is None):
            return self._call_on(name, x, *more)
        try:
            result = self._call_on(name, x, *more)
        except CodecError as error:
            if error.kind not in ("TypeError", "AttributeError"):
                raise
            about["takes_tensors"] ^= True
            result = self._if_it_can(lambda x: self._call_on(name, x, *more), x)
            if result is None:
                about["takes_tensors"] ^= True
                raise
        about["is_unsure"] = False
        return result

    def _call_on(self, name: str, x: np.ndarray, *more: Any) -> Any:
        form = self.conventions
        given = kind_named(self.kind).given(form, x)
        try:
            return self.process.call(name, given, form.tensors, *more)
        except CodecError as error:
            carrier = "tensor" if form.tensors else "NumPy array"
            error.given = f"It was given a {given.dtype} {carrier} shaped {given.shape}."
            raise

    def _decoded(self, stream: Encoded) -> Any:
        sent = {key: stream[key] for key in ("counted", "frame", "offered") if key in stream}
        return self.process.call("decode", sent)

    def decode(self, stream: Encoded) -> np.ndarray:
        return self._returned(self._decoded(stream), stream["like"])

    def keeps_axes(self, x: np.ndarray) -> bool:
        return not self.about["can_code"] or self._decoded(self.encode(x)).ndim == x.ndim

    def _returned(self, decoded: np.ndarray, like: tuple[int, ...]) -> np.ndarray:
        return kind_named(self.kind).returned(self.conventions, decoded, like)

    def pieces(self, stream: Encoded) -> list[bytes]:
        """The byte strings that would have to be sent."""
        return pieces(stream["counted"])

    def decode_first_alone(self, x: np.ndarray, stream: Encoded) -> np.ndarray:
        return self.decode(self.encode(x[:1]))

    def _as_network(self) -> Self:
        """A torch module's `forward` takes tensors, whatever its `compress` takes."""
        about = self.about
        if about["takes_tensors"] or not about["is_network"]:
            return self
        return self.with_conventions(tensors=True, layout=self.asked.layout or "chw")

    def _forward_pass(self, x: np.ndarray) -> tuple[Self, dict[str, Any]]:
        network = self._as_network()
        call = network._call_on if self.about["can_code"] else network._call_either_way
        return network, call("forward", x)

    def forward(self, x: np.ndarray) -> Forward | None:
        self.meet(x)
        if not self.about["has_forward"]:
            return None
        network, output = self._forward_pass(x)
        _require_probabilities(output["likelihoods"])
        with np.errstate(divide="ignore", invalid="ignore"):
            bits = [-np.log2(one, dtype=float) for one in output["likelihoods"]]
        latent_bits = np.concatenate([[], *(_by_channel(one).sum(1) for one in bits)]) / len(x)
        rows = (row for one in output["latents"] for row in _by_channel(one))
        return Forward(
            network._returned(output["decoded"], x.shape),
            float(latent_bits.sum()) * len(x) if bits else math.nan,
            latent_bits,
            list(map(_as_whole_numbers, rows)),
            bits[0][0].sum(0) if bits and bits[0].ndim == 4 else None,
        )

    def latents(self, x: np.ndarray) -> list[np.ndarray]:
        """What its decoder is handed, as the model shapes it. Empty if that cannot be seen."""
        self.meet(x)
        if self.about["can_code"]:
            return arrays(self.encode(x)["counted"])
        return list(self._as_network()._call_on("bottleneck", x))

    def latent_maps(self, x: np.ndarray, drawn: int) -> LatentMaps | None:
        """Of one image, if it has likelihoods. Its `drawn` costliest channels are decoded alone."""
        network = self._as_network()
        if not (found := self.about["has_forward"] and network._call_on("latent_maps", x, drawn)):
            return None
        # A change has no offset, whatever the range of the output.
        changes = {
            channel: network._returned(one, x.shape) - network._returned(0 * one, x.shape)
            for channel, one in found.pop("drawn").items()
        }
        return LatentMaps(**found, drawn={channel: one[0] for channel, one in changes.items()})

    def fresh(self, device: str | None = None, other_kernels: bool = False) -> "Subject | None":
        """Another instance, in another process if this one has its own. Close it after use."""
        process = self.process.another(device, other_kernels)
        return self._on(process) if process else None

    def _on(self, process: InProcess | Subprocess) -> Self:
        other = self.with_conventions()
        other.process = process
        return other

    def with_new_tables(self) -> "Subject | None":
        """This very instance if it is ours to change, so ask for it last."""
        if not (self.about["is_module"] or self.about["has_forward"]):
            return None
        other = self if isinstance(self.process, Subprocess) else self.fresh()
        return other if other and other.process.call("rebuild_tables") else None

    def close(self) -> None:
        self.process.close()


class ModuleSubject(Subject):
    """In CompressAI's style: on images as tensors (n, channels, h, w)."""

    kind = "image"


class RatescopeSubject(Subject):
    """It encodes here, where its latents can be seen, and decodes elsewhere from its file."""

    options = Options()
    as_given: Codec

    @property
    def header_bytes(self) -> int:  # type: ignore[override]
        """Whole photographs count whole files."""
        return 0 if isinstance(self.codec, ImageCodec) else HEADER_BYTES

    @cached_property
    def about(self) -> dict[str, Any]:
        known = {"lam": self.codec.lam, "weights": "", "sample_rate": self.codec.form.sample_rate}
        return Compress(self.codec, {}).about() | known | _PLAINLY_CALLED

    @property
    def arguments(self) -> dict[str, Any]:
        """Those of `compress`."""
        given = self.process.recipe.get("arguments", {})
        return {key: value for key, value in given.items() if key not in self.decoding}

    @property
    def decoding(self) -> dict[str, Any]:
        return for_decoding(self.codec, self.process.recipe.get("arguments", {}))

    @property
    def devices(self) -> list[str]:
        return sorted(hardware.available_devices(), key=lambda name: name != self.codec.device.type)

    def forward(self, x: np.ndarray) -> Forward:
        codec, arguments = self.codec, self.arguments
        if isinstance(codec, ConvCodec):
            coded = codec.inspect(x, **arguments)
            bits = coded.bits.sum((0, 1, 2), float) / len(x)
            decoded = codec.render(coded.latents, x.shape, fine_step_of(arguments.get("step", 1)))
            if self.decoding:
                decoded = codec.decompress(codec.compress(x, **arguments), **self.decoding)
            total = float(bits.sum()) * len(x) + 8 * HEADER_BYTES
            return Forward(decoded, total, bits, [], coded.bits[0].sum(2))
        if arguments or self.decoding:  # only a stream carries them to the decoder
            bits = codec.estimate_bits(x, **arguments)
            decoded = codec.decompress(codec.compress(x, **arguments), **self.decoding)
            return Forward(decoded, float(bits.sum()), bits.mean(keepdims=True), [])
        symbols = codec.symbols(x)
        decoded = codec.decode_symbols(symbols)
        return Forward(
            decoded.reshape(len(x), -1) if codec.representation_size else decoded.reshape(x.shape),
            float(codec.estimate_bits(x).sum()),
            codec.coder.code_lengths(symbols).mean(0),
            list(symbols.T),
        )

    def latent_maps(self, x: np.ndarray, drawn: int) -> LatentMaps | None:
        if not isinstance(self.codec, ConvCodec):
            return None
        step = self.arguments.get("step", 1)
        coded = self.codec.inspect(x, step)
        means, scales = self.codec.predictions(x, step)
        busiest = np.argsort(-coded.bits.sum((0, 1, 2)), kind="stable")[:drawn].tolist()
        alone = coded.latents.new_zeros(len(busiest) + 1, *coded.latents.shape[1:])
        for place, channel in enumerate(busiest):
            alone[place, ..., channel] = coded.latents[0, ..., channel]
        *images, blank = self.codec.render(alone, (len(alone), *x.shape[1:]), fine_step_of(step))
        changes = {channel: image - blank for channel, image in zip(busiest, images, strict=True)}
        bits, *others = (
            np.moveaxis(np.asarray(one[0]), 2, 0)
            for one in (coded.bits, coded.latents, means, scales)
        )
        return LatentMaps(bits, changes, *others)

    def fresh(self, device: str | None = None, other_kernels: bool = False) -> "Subject | None":
        make = partial(_loaded, self.codec.to_bytes(), device or "cpu", self.codec.path)
        recipe: dict[str, Any] = {"name": self.name, "arguments": self.decoding}
        if device or not self.options.isolate:
            return None if other_kernels else self._on(InProcess(recipe | {"live": make}))
        recipe["pickle"] = cloudpickle.dumps(make)
        return self._on(Subprocess(recipe, None, self.options.timeout, other_kernels))


def _loaded(content: bytes, device: str, path: Path | None) -> Codec:
    """With its path, beside which a texture decoder may lie."""
    codec = load(content, device)
    codec.path = path
    return codec


def _require_probabilities(likelihoods: list[np.ndarray]) -> None:
    """Anything else gives a negative rate, or none. A narrow density may pass 1 here and there."""
    for one in likelihoods:
        with np.errstate(divide="ignore", invalid="ignore"):
            is_misread = (
                one.dtype.kind != "f"
                or (one < 0).any()
                or np.log2(one, dtype=float).sum() > 1e-3 * one.size
            )
        if one.size and is_misread:
            found = f"its likelihoods are {one.dtype} from {one.min():.3g} to {one.max():.3g}"
            raise CodecError(MISREAD, f"{found}, so they are no probabilities", is_refusal=True)


def _as_whole_numbers(latents: np.ndarray) -> np.ndarray:
    """Quantized latents lie a whole number apart, around an offset. Any one of them shows it."""
    return np.rint(latents - np.quantile(latents, 0.5, method="lower"))


def _by_channel(latents: np.ndarray) -> np.ndarray:
    if latents.ndim < 2:
        return latents.reshape(1, -1)
    return np.moveaxis(latents, 1, 0).reshape(latents.shape[1], -1)


def is_pair(what: Any, named: Collection[str] = ()) -> bool:
    """Whether a tuple is `(encode, decode)`, and not two codecs.

    A function that makes a codec needs no arguments but those that are `named`.
    """

    def needs_input(function: Any) -> bool:
        if isinstance(function, type) or not is_factory(function):
            return False
        is_native = inspect.isbuiltin(function)  # it may have no signature
        return is_native or any(name not in named for name in required_by(function))

    return Pair.fits(what) and any(map(needs_input, what))


def name_of(what: Any) -> str:
    if Pair.fits(what):
        names = list(map(name_of, what))
        return "a pair of functions" if "<lambda>" in names else " and ".join(names)
    if isinstance(what, bytes):
        return "the codec file"
    if isinstance(what, str | os.PathLike):
        return what if _is_target(what) else Path(what).name  # type: ignore[return-value]
    return str(getattr(what, "__name__", type(what).__name__))


def _is_checkpoint(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(2**16)
    is_foreign = path.suffix.lower() in (*_CHECKPOINTS, ".safetensors") or start[:4] == b"PK\3\4"
    return is_foreign and b'"ratescope"' not in start


def _is_target(what: Any) -> bool:
    return isinstance(what, str) and ":" in what and not os.path.isfile(what)  # noqa: PTH113


def as_subject(
    what: Any, device: Any, options: Options | None = None, recipe: Mapping[str, Any] | None = None
) -> Subject:
    """From a codec file or name, `module:factory`, a factory, a model, or a pair of functions.

    `recipe` may add a `name`, `arguments` and a `checkpoint`. Its errors become `CodecError`s.
    """
    options, recipe = options or Options(), {"name": name_of(what), **(recipe or {})}
    if isinstance(what, str | os.PathLike | bytes) and not _is_target(what):
        if str(recipe["name"]).endswith(".py"):
            raise SettingError(
                f"Name the class or function too, as in {recipe['name']}:make_codec."
            )
        if isinstance(what, str | os.PathLike) and _is_checkpoint(Path(what)):
            raise SettingError(
                f"{Path(what).name} holds weights, but not the code that uses them. Name the "
                "model's class too:\n"
                f"  ratescope check model.py:Net --checkpoint {what} --data photos/"
            )
        what = load(what, device)
    if not isinstance(what, Codec):
        placed = recipe | ({} if is_automatic(device) else {"device": str(device)})
        try:
            subject = _foreign(what, options, placed)
        except CodecError as error:
            if error.kind == "BadRequest":
                raise SettingError(error.message) from None
            raise
        subject.ask(options)
        if not subject.about["codec_file"]:
            return subject
        subject.close()
        what, recipe = load(subject.about["codec_file"], device), {"name": recipe["name"]}
    # The checks work in float32, so they are given the codec proper, and its working samples.
    proper = what.with_form(None) if what.form.is_shifted else what
    own = RatescopeSubject(proper, recipe["name"], process=InProcess(recipe | {"live": proper}))
    own.options, own.as_given = options, what
    try:
        own.process.call("hide")
    except CodecError as error:
        raise SettingError(error.message) from None
    return own


def _foreign(what: Any, options: Options, recipe: dict[str, Any]) -> Subject:
    def made(process: InProcess | Subprocess) -> Subject:
        about = dict(process.call("describe"))
        subject = (ModuleSubject if about["is_module"] else Subject)(
            what, recipe["name"], None, process
        )
        subject.about = about
        return subject

    start = partial(Subprocess, python=options.python, timeout=options.timeout)
    if _is_target(what):
        if options.isolate:
            return made(start(recipe | {"target": what}))
        sys.path.append(str(Path.cwd()))
        return made(InProcess(recipe | {"target": what}))
    obstacle = None
    if options.isolate:
        try:
            return made(start(recipe | {"pickle": cloudpickle.dumps(what)}))
        except Exception as error:  # pickling can raise anything
            if isinstance(error, CodecError) and (error.is_fatal or error.kind == "BadRequest"):
                raise
            obstacle = str(error).rstrip(".")
    untouched = InProcess(recipe | {"live": what})
    subject = made(untouched.another() or untouched)
    if obstacle:
        subject.why_in_process = f"It could not be rebuilt in another process ({obstacle})."
    return subject
