"""Codecs as pages hold them: a portrait now, and the codec itself once it is needed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import streamlit as st

import engine
from engine.analysis.portrait import Portrait
from engine.analysis.stored import shipped_portrait
from engine.files import read_bytes

if TYPE_CHECKING:
    from engine.codecs.base import Codec


@dataclass(frozen=True)
class Rung:
    """One codec on a ladder of λ values. Equal fingerprints and remarks mean equal rungs."""

    name: str
    fingerprint: str
    remark: str
    portrait: Portrait = field(compare=False)
    trail: np.ndarray | None = field(default=None, compare=False)
    """How training moved through the (R, D) plane, if the visitor trained it."""
    content: np.ndarray | None = field(default=None, compare=False)
    """The codec file, unless the codec is shipped."""
    steps: tuple[int, ...] = field(default=(), compare=False)
    """When each row of the trail was measured."""
    total_steps: int = field(default=0, compare=False)
    is_linear_kept: bool = False
    """Whether its method gave way to the linear codec, which it could not beat."""

    @property
    def drawn_method(self) -> str:
        """Whose cells it has."""
        return "linear" if self.is_linear_kept else self.portrait.method

    def file(self) -> bytes:
        if self.content is not None:
            return self.content.tobytes()
        return read_bytes(next(r.path for r in engine.shipped() if r.name == self.name))

    def codec(self) -> "Codec":
        return _load(self.fingerprint, self)


@st.cache_resource(max_entries=32, show_spinner=False)
def _load(fingerprint: str, _rung: Rung) -> "Codec":
    return load_here(_rung.file())


@st.cache_resource(max_entries=8, show_spinner=False)
def shipped_codec(name: str) -> "Codec":
    return load_here(name)


def load_here(codec: bytes | str) -> "Codec":
    """For use in a visitor's thread. Only jobs use a GPU, since MPS is not safe across threads."""
    return engine.load(codec, "cpu")


def shipped_ladder(spec: str, method: str) -> dict[float, Rung]:
    ladder = {}
    for record in engine.shipped():
        is_rung = not (record.is_variant or record.is_superseded)
        if (record.source, record.method) == (spec, method) and is_rung:
            portrait = shipped_portrait(record.name)
            ladder[portrait.lam] = Rung(record.name, portrait.fingerprint, "", portrait)
    return ladder


def nearest(rungs: Sequence[Rung], lam: float) -> Rung:
    return min(rungs, key=lambda rung: abs(np.log(rung.portrait.lam / lam)))
