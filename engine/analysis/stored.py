"""Portraits and bounds that `ratescope rebuild` computed ahead, so pages open at once."""

from functools import lru_cache
from pathlib import Path

from engine import records
from engine.analysis.portrait import Portrait
from engine.codecs.catalog import slug
from engine.files import ASSETS, read_bytes
from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from engine.sources.registry import recorded_source
from engine.theory.bound import Bound


def portrait_path(name: str, assets: Path = ASSETS) -> Path:
    return assets / "portraits" / f"{name}.npz"


def bound_path(spec: str, assets: Path = ASSETS) -> Path:
    return assets / "bounds" / f"{slug(spec)}.npz"


@lru_cache(maxsize=512)
def shipped_portrait(name: str) -> Portrait:
    portrait: Portrait = records.loads(read_bytes(portrait_path(name)))
    return portrait


@lru_cache(maxsize=64)
def source_bound(spec: str) -> Bound:
    """A named source's bound: stored if it has shipped codecs, and computed otherwise."""
    path = bound_path(spec)
    bound: Bound = (
        records.loads(read_bytes(path)) if path.is_file() else recorded_source(spec).bound()
    )
    return bound


@lru_cache(maxsize=2)
def bound_of(source: Source) -> Bound:
    return source.bound() if isinstance(source, ArraySource) else source_bound(source.spec)
