"""The shipped codecs, as `assets/recipes.toml` declares them."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from engine.files import ASSETS
from engine.sources.registry import named_source


@dataclass(frozen=True)
class ShippedCodec:
    name: str
    source: str
    method: str
    lam: float | None
    options: Mapping[str, Any] = field(compare=False, repr=False)
    """The further arguments of `engine.train` that rebuild it."""

    @property
    def path(self) -> Path:
        return ASSETS / "codecs" / f"{self.name}.codec"


def slug(spec: str) -> str:
    """A source's spec as part of a file name: `gaussian:dim=2` becomes `gaussian-dim2`."""
    return re.sub(r"[^\w.-]+", "-", spec.replace("=", ""))


def shipped() -> list[ShippedCodec]:
    """Every codec that `engine.load` knows by name."""
    return list(_records())


@lru_cache(maxsize=1)
def _records() -> tuple[ShippedCodec, ...]:
    records = []
    for recipe in tomllib.loads((ASSETS / "recipes.toml").read_text("utf-8"))["ladder"]:
        for spec in recipe["sources"]:
            for lam in recipe.get("lam") or named_source(spec).ladder():
                name = f"{slug(spec)}-{recipe['method']}-{lam:g}"
                options = recipe.get("options", {})
                records.append(ShippedCodec(name, spec, recipe["method"], float(lam), options))
    return tuple(sorted(records, key=lambda record: (record.source, record.method, record.lam)))
