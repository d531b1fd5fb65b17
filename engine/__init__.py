"""Ratescope's engine: sources, bounds, and codecs that really encode and decode.

Names load on first use, so that `import engine` does not wait for PyTorch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from engine.errors import RatescopeError

if TYPE_CHECKING:
    from engine.analysis.checks.running import check
    from engine.analysis.measure import evaluate
    from engine.codecs.base import Codec
    from engine.codecs.catalog import shipped
    from engine.codecs.loading import load
    from engine.sources.registry import source
    from engine.training.fitting import train, train_many
    from engine.training.priors import with_prior
    from engine.training.sweeps.results import load_sweep
    from engine.training.sweeps.running import sweep

__version__ = "0.2.0"
__all__ = [
    "Codec",
    "RatescopeError",
    "check",
    "evaluate",
    "load",
    "load_sweep",
    "shipped",
    "source",
    "sweep",
    "train",
    "train_many",
    "with_prior",
]

_HOMES = {
    "Codec": "engine.codecs.base",
    "check": "engine.analysis.checks.running",
    "evaluate": "engine.analysis.measure",
    "load": "engine.codecs.loading",
    "load_sweep": "engine.training.sweeps.results",
    "shipped": "engine.codecs.catalog",
    "source": "engine.sources.registry",
    "sweep": "engine.training.sweeps.running",
    "train": "engine.training.fitting",
    "train_many": "engine.training.fitting",
    "with_prior": "engine.training.priors",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
