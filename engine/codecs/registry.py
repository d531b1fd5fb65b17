"""The methods. Entries name their code as text, so that listing them needs no PyTorch."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pkgutil import resolve_name
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal

from engine.settings import choose

if TYPE_CHECKING:
    from engine.codecs.base import Codec

Family = Literal["entropy-coded", "fixed-rate", "perceptual", "invariant", "photographic"]
DESIGNS = {
    "small-images": "engine.codecs.methods.small_images:SmallImageCodec",
    "with-residual": "engine.codecs.methods.residual:ResidualCodec",
    "flow": "engine.codecs.methods.flow:FlowCodec",
}
"""Other networks that a method may use, by the name that a codec's file gives them."""


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    summary: str
    codec: str
    """`module:Class` of the codec."""
    trainer: str
    """The module that has the method's `fit` and `Options`."""
    family: Family = "entropy-coded"
    """Pages offer the methods of the families that they can draw."""
    controls: tuple[str, ...] = ("lam",)
    """What may set its rate: `lam`, `bits`, or either. Neither, if the step does."""
    quick: Mapping[str, Any] = field(default_factory=lambda: {"lam": 8}, compare=False)
    """Arguments of `engine.train` with which it fits the banana in a moment."""
    quick_source: str = "banana"
    """Or this source, if it cannot take the banana."""
    compared: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """Its options on Bit allocation. A control of that page sets the option of its own name."""
    has_cells: bool = True
    """Whether a sample's reconstruction is the same, whatever is coded with it."""

    def codec_class(self, design: str | None = None) -> "type[Codec]":
        return resolve_name(DESIGNS[design] if design else self.codec)  # type: ignore[no-any-return, unused-ignore]

    def trainer_module(self) -> ModuleType:
        return import_module(self.trainer)


_ALL = (
    Method(
        "ntc",
        "NTC",
        "nonlinear transform coding: two small networks around plain rounding",
        "engine.codecs.methods.ntc:NtcCodec",
        "engine.training.methods.ntc",
        quick={"lam": 8, "steps": 30},
    ),
    Method(
        "ecvq",
        "ECVQ",
        "entropy-constrained vector quantization: code points placed freely",
        "engine.codecs.methods.ecvq:EcvqCodec",
        "engine.training.methods.ecvq",
        quick={"lam": 8, "steps": 5, "restarts": 1, "size": "small"},
    ),
    Method(
        "linear",
        "Linear",
        "the KLT, then an entropy-coded scalar quantizer for each component",
        "engine.codecs.methods.linear:LinearCodec",
        "engine.training.methods.linear",
    ),
    Method(
        "pca",
        "PCA",
        "a few principal components almost exactly, and nothing of the rest",
        "engine.codecs.methods.fixed_rate:DitheredCodec",
        "engine.training.methods.pca",
        "fixed-rate",
        ("bits",),
        quick={"bits": 16, "component_bits": 8},
        compared={"component_bits": "auto", "a": 15},
    ),
    Method(
        "pba",
        "PBA",
        "principal bit analysis: a few bits each for many components",
        "engine.codecs.methods.fixed_rate:DitheredCodec",
        "engine.training.methods.pba",
        "fixed-rate",
        ("bits", "lam"),
        quick={"bits": 12},
        compared={"whole_bits": True, "a": 15},
    ),
    Method(
        "lloyd-max",
        "Lloyd–Max",
        "each bit goes where it helps most, with the best quantizers for a Gaussian",
        "engine.codecs.methods.lloyd_max:LloydMaxCodec",
        "engine.training.methods.lloyd_max",
        "fixed-rate",
        ("bits",),
        quick={"bits": 7},
    ),
    Method(
        "universal",
        "Universal",
        "one encoder, and decoders from faithful to realistic",
        "engine.codecs.methods.universal:UniversalCodec",
        "engine.training.methods.universal",
        "perceptual",
        ("bits",),
        quick={"bits": 4.75, "steps": 20, "weights": (0, 0.5)},
    ),
    Method(
        "vic",
        "VIC",
        "keeps only what an invariant task needs, and decodes to a canonical sample",
        "engine.codecs.methods.invariant:VicCodec",
        "engine.training.methods.vic",
        "invariant",
        quick={"lam": 8, "steps": 80, "invariance": "none"},
    ),
    Method(
        "bince",
        "BINCE",
        "learns from augmentations alone, and decodes to a representation",
        "engine.codecs.methods.invariant:BinceCodec",
        "engine.training.methods.bince",
        "invariant",
        quick={"lam": 2, "steps": 30, "invariance": "none"},
    ),
    Method(
        "features",
        "Features",
        "a learned step and offset for each dimension of frozen embeddings",
        "engine.codecs.methods.features:FeaturesCodec",
        "engine.training.methods.features",
        "invariant",
        quick={"lam": 8, "steps": 10},
    ),
    Method(
        "conv",
        "Conv",
        "a convolutional codec for whole photographs, trained once for every rate",
        "engine.codecs.methods.conv:ConvCodec",
        "engine.training.methods.conv",
        "photographic",
        (),
        quick={
            "steps": 3,
            "batch": 2,
            "crop": 32,
            "analysis": (8, 2),
            "synthesis": (8, 2),
            "context": 8,
        },
        quick_source="photos",
    ),
    Method(
        "trellis",
        "Trellis",
        "trellis-coded quantization: many samples at once, past the limit of the others",
        "engine.codecs.methods.trellis:TrellisCodec",
        "engine.training.methods.trellis",
        quick={"lam": 8, "states": 8, "transform": "linear", "size": "small"},
        has_cells=False,
    ),
)
METHODS = {method.name: method for method in _ALL}


def methods_of(family: Family) -> dict[str, Method]:
    return {name: method for name, method in METHODS.items() if method.family == family}


def find_method(name: str) -> Method:
    return choose(METHODS, name, "method")
