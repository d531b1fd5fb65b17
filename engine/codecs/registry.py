"""The methods. Entries name their code as text, so that listing them needs no PyTorch."""

from dataclasses import dataclass
from importlib import import_module
from pkgutil import resolve_name
from types import ModuleType
from typing import TYPE_CHECKING

from engine.settings import choose

if TYPE_CHECKING:
    from engine.codecs.base import Codec


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    summary: str
    codec: str
    """`module:Class` of the codec."""
    trainer: str
    """The module that has the method's `fit` and `Options`."""

    def codec_class(self) -> "type[Codec]":
        return resolve_name(self.codec)  # type: ignore[no-any-return, unused-ignore]

    def trainer_module(self) -> ModuleType:
        return import_module(self.trainer)


_ALL = (
    Method(
        "ntc",
        "NTC",
        "nonlinear transform coding: two small networks around plain rounding",
        "engine.codecs.ntc:NtcCodec",
        "engine.training.ntc",
    ),
    Method(
        "ecvq",
        "ECVQ",
        "entropy-constrained vector quantization: code points placed freely",
        "engine.codecs.ecvq:EcvqCodec",
        "engine.codecs.ecvq",
    ),
    Method(
        "linear",
        "Linear",
        "the KLT, then an entropy-coded scalar quantizer for each component",
        "engine.codecs.linear:LinearCodec",
        "engine.codecs.linear",
    ),
)
METHODS = {method.name: method for method in _ALL}


def find_method(name: str) -> Method:
    return choose(METHODS, name, "method")
