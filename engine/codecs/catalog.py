"""The shipped codecs, as `assets/recipes.toml` declares them."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from engine.codecs.registry import find_method
from engine.files import ASSETS
from engine.sources.registry import named_source

FEATURES_REVISION = "ed25f3a31f01632728cabb09d1542f84ab7b0056"
"""The commit of facebook/dinov2-small to whose embeddings the shipped feature codecs are fitted."""


@dataclass(frozen=True)
class ShippedCodec:
    name: str
    source: str
    method: str
    lam: float | None
    bits: float | None
    options: Mapping[str, Any] = field(compare=False, repr=False)
    """The further arguments of `engine.train` that rebuild it."""

    then: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)
    """Those of a second run, which starts from the first one's codec."""
    drop: tuple[float, ...] = field(default=(), compare=False, repr=False)
    """The weights of decoders that are left out in the end."""
    is_variant: bool = False
    """Trained for a special purpose, and so not a rung of its method's ladder."""
    is_superseded: bool = False
    """Kept for its streams' sake; a better codec has its place on the ladder."""

    @property
    def is_plain(self) -> bool:
        """Whether it is on its method's ladder, and has the method's usual networks."""
        return not (self.is_variant or "networks" in self.options or "preset" in self.options)

    @property
    def path(self) -> Path:
        return ASSETS / "codecs" / f"{self.name}.codec"


def slug(spec: str) -> str:
    """A source's spec as part of a file name: `gaussian:dim=2` becomes `gaussian-dim2`."""
    return re.sub(r"[^\w.-]+", "-", spec.replace("=", ""))


def shipped() -> list[ShippedCodec]:
    """List the trained codecs that come with Ratescope, without loading any.

    Each record has a `name` for `engine.load`, its `source` and `method`, the `lam` or `bits` that
    set its rate, and the `path` of its file.
    """
    return list(_records())


def feature_codecs() -> list[ShippedCodec]:
    """Those for the embeddings of a frozen encoder, coarsest first."""
    return [record for record in _records() if record.source == "dinov2-small"]


@lru_cache(maxsize=1)
def _records() -> tuple[ShippedCodec, ...]:
    records = []
    for recipe in tomllib.loads((ASSETS / "recipes.toml").read_text("utf-8"))["ladder"]:
        for spec in recipe["sources"]:
            if not find_method(recipe["method"]).controls:
                name = f"{slug(spec)}-{recipe['method']}"
                records.append(
                    ShippedCodec(name, spec, recipe["method"], None, None, recipe["options"])
                )
                continue
            for rung in recipe.get("lam") or recipe.get("bits") or named_source(spec).ladder():
                ending = recipe.get("suffix", recipe.get("edition", ""))
                name = f"{slug(spec)}-{recipe['method']}-{rung:g}{ending}"
                lam, bits = (None, float(rung)) if "bits" in recipe else (float(rung), None)
                options = recipe.get("options", {})
                records.append(
                    ShippedCodec(
                        name,
                        spec,
                        recipe["method"],
                        lam,
                        bits,
                        options,
                        recipe.get("then"),
                        tuple(recipe.get("drop", ())),
                        "suffix" in recipe,
                        recipe.get("superseded", False),
                    )
                )
    return tuple(sorted(records, key=lambda r: (r.source, r.method, r.lam or r.bits, r.name)))
