"""Ratescope's engine: sources, bounds, and codecs that really encode and decode.

Names load on first use, so that `import engine` does not wait for PyTorch.
"""

from typing import TYPE_CHECKING

from engine import moved
from engine.errors import RatescopeError as RatescopeError
from engine.lazy import exporting

if TYPE_CHECKING:
    from engine.analysis.judges.probes import probe_accuracy as probe_accuracy
    from engine.analysis.measure import evaluate as evaluate
    from engine.analysis.views import portray as portray
    from engine.checking.looking.showing import show as show
    from engine.checking.looking.watching import watch as watch
    from engine.checking.running import check as check
    from engine.codecs.base import Codec as Codec
    from engine.codecs.catalog import shipped as shipped
    from engine.codecs.embedding import embed as embed
    from engine.codecs.loading import load as load
    from engine.sources.registry import source as source
    from engine.sweeps.results import load_sweep as load_sweep
    from engine.sweeps.running import sweep as sweep
    from engine.training.convolutional.texture import train_texture as train_texture
    from engine.training.fitting import train as train
    from engine.training.fitting import train_many as train_many
    from engine.training.priors import with_prior as with_prior

__version__ = "0.3.0"
__all__, __getattr__, __dir__ = exporting(
    __name__,
    Codec="codecs.base:Codec",
    RatescopeError="errors:RatescopeError",
    check="checking.running:check",
    embed="codecs.embedding:embed",
    evaluate="analysis.measure:evaluate",
    experiments="experiments",
    load="codecs.loading:load",
    load_sweep="sweeps.results:load_sweep",
    portray="analysis.views:portray",
    probe_accuracy="analysis.judges.probes:probe_accuracy",
    shipped="codecs.catalog:shipped",
    show="checking.looking.showing:show",
    source="sources.registry:source",
    sweep="sweeps.running:sweep",
    theory="theory",
    train="training.fitting:train",
    train_many="training.fitting:train_many",
    train_texture="training.convolutional.texture:train_texture",
    watch="checking.looking.watching:watch",
    with_prior="training.priors:with_prior",
)
moved.install()
