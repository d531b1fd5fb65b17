"""Where released modules and names now live, so that programs written against a release still run.

Nothing here is imported until an old path is used. Stored results name their classes by such paths
too. All paths are below `engine`, and a new home may itself have moved since.
"""

import sys
from collections.abc import Callable, Sequence
from functools import reduce, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

MODULES = {
    "analysis.allocation": "experiments.allocation.budgets",
    "analysis.artefacts.damage": "checking.released_searches",
    "analysis.artefacts.signals": "checking.released_searches",
    "analysis.checks": "checking",
    "analysis.checks.exhibits": "checking.exhibits",
    "analysis.checks.pictures": "checking.pictures",
    "analysis.checks.position": "checking.position",
    "analysis.checks.report": "checking.report",
    "analysis.checks.running": "checking.running",
    "analysis.checks.soundness": "checking.soundness",
    "analysis.checks.subjects": "checking.subjects",
    "analysis.checks.trial": "checking.trial",
    "analysis.classifier": "analysis.judges.classifier",
    "analysis.image_probe": "analysis.judges.image_probe",
    "analysis.probes": "analysis.judges.probes",
    "analysis.patch_features": "analysis.judges.patch_features",
    "analysis.distances": "analysis.judges.distances",
    "analysis.classical": "analysis.rivals.classical",
    "analysis.photo_codecs": "analysis.rivals.photo_codecs",
    "analysis.standard_codecs": "analysis.rivals.standard_codecs",
    "analysis.coins": "experiments.invariance.coins",
    "analysis.curves": "experiments.allocation.results",
    "analysis.downstream": "experiments.invariance.digits",
    "analysis.plane_tasks": "experiments.invariance.plane",
    "analysis.prior_scores": "experiments.entropy.results",
    "analysis.priors": "experiments.entropy.comparisons",
    "analysis.realism": "experiments.perception.realism",
    "analysis.rescaling": "experiments.perception.rescaling",
    "analysis.task_scores": "experiments.invariance.results",
    "analysis.tradeoffs": "experiments.perception.results",
    "checking.doctor": "cli.doctor",
    "checking.exhibits": "checking.report.exhibits",
    "checking.guest": "checking.isolation.guest",
    "checking.guest.adapter": "checking.isolation.guest.adapter",
    "checking.guest.building": "checking.isolation.guest.building",
    "checking.guest.serving": "checking.isolation.guest.serving",
    "checking.guest.streams": "checking.isolation.guest.streams",
    "checking.guest.wire": "checking.isolation.guest.wire",
    "checking.likeness": "checking.checks.picture",
    "checking.material": "checking.dataset",
    "checking.pictures": "checking.report.pictures",
    "checking.position": "checking.checks.position",
    "checking.rendering": "checking.report.rendering",
    "checking.sides": "checking.isolation.processes",
    "checking.soundness": "checking.checks",
    "checking.strangers": "checking.cross_decoding",
    "checking.stress": "checking.checks",
    "codecs.aiming": "codecs.photographs.target_size",
    "codecs.conv": "codecs.methods.conv",
    "codecs.ecvq": "codecs.methods.ecvq",
    "codecs.features": "codecs.methods.features",
    "codecs.fitting": "training.task",
    "codecs.fixed_rate": "codecs.methods.fixed_rate",
    "codecs.flow": "codecs.methods.flow",
    "codecs.generative": "codecs.networks.generative",
    "codecs.intervals": "training.intervals",
    "codecs.invariant": "codecs.methods.invariant",
    "codecs.klt": "training.klt",
    "codecs.lapped": "codecs.networks.lapped",
    "codecs.linear": "codecs.methods.linear",
    "codecs.lloyd_max": "codecs.methods.lloyd_max",
    "codecs.ntc": "codecs.methods.ntc",
    "codecs.pba": "training.pba",
    "codecs.pca": "training.pca",
    "codecs.residual": "codecs.methods.residual",
    "codecs.small_images": "codecs.methods.small_images",
    "codecs.tiling": "codecs.photographs.tiling",
    "codecs.transforms": "training.transforms",
    "codecs.universal": "codecs.methods.universal",
    "codecs.wholes": "codecs.whole_files",
    "console": "cli.console",
    "server": "cli.server",
    "sources.archives": "formats.archives",
    "sources.collection": "formats.collection",
    "sources.gathering": "formats.gathering",
    "sources.idx": "formats.idx",
    "sources.media": "formats.media",
    "sources.published": "formats.published",
    "sources.readers": "formats.arrays",
    "sources.samples": "formats.samples",
    "sources.tables": "formats.tables",
    "sources.text_tables": "formats.text_tables",
    "sources.tiles": "formats.tiles",
    "formats.deep_images": "formats.images.deep",
    "training.adversarial": "training.perceptual.adversarial",
    "training.alignment": "experiments.allocation.alignment",
    "training.annealing": "training.mlp.annealing",
    "training.bince": "training.methods.bince",
    "training.conv": "training.methods.conv",
    "training.conv_descent": "training.convolutional.photographs",
    "training.ecvq": "training.methods.ecvq",
    "training.ensemble": "training.mlp.ensemble",
    "training.features": "training.methods.features",
    "training.flow": "training.perceptual.flow",
    "training.invariant": "training.mlp.invariant",
    "training.jobs": "jobs",
    "training.jobs.allocation": "experiments.allocation.jobs",
    "training.jobs.cache": "jobs.cache",
    "training.jobs.checking": "experiments.check",
    "training.jobs.entropy": "experiments.entropy.jobs",
    "training.jobs.invariance": "experiments.invariance.jobs",
    "training.jobs.job": "jobs.job",
    "training.jobs.perception": "experiments.perception.jobs",
    "training.jobs.queue": "jobs.queue",
    "training.jobs.sawbridge": "experiments.sawbridge",
    "training.jobs.shipped": "experiments.shipped",
    "training.jobs.sources": "jobs.uploads",
    "training.jobs.store": "jobs.store",
    "training.jobs.train": "experiments.explore",
    "training.jobs.worker": "jobs.worker",
    "training.linear": "training.methods.linear",
    "training.lloyd_max": "training.methods.lloyd_max",
    "training.ntc": "training.methods.ntc",
    "training.pba": "training.methods.pba",
    "training.pca": "training.methods.pca",
    "training.rebuild": "experiments.rebuild",
    "training.rivals": "training.perceptual.rivals",
    "training.safeguard": "training.mlp.safeguard",
    "training.small_images": "training.convolutional.small_images",
    "training.small_networks": "training.convolutional.small_networks",
    "training.stack": "training.mlp.stack",
    "training.starts": "training.mlp.starts",
    "training.sweeps": "sweeps",
    "training.sweeps.batches": "sweeps.batches",
    "training.sweeps.example": "sweeps.example",
    "training.sweeps.executors": "sweeps.executors",
    "training.sweeps.grid": "sweeps.grid",
    "training.sweeps.results": "sweeps.results",
    "training.sweeps.running": "sweeps.running",
    "training.sweeps.summary": "sweeps.summary",
    "training.training_set": "training.mlp.training_set",
    "training.universal": "training.methods.universal",
    "training.vic": "training.methods.vic",
}

NAMES = {
    "analysis.allocation": {"codecs.wholes": "round_trip_whole"},
    "analysis.artefacts.maps": {"checking.released_searches": "trimmed_mean error_of_peers"},
    "analysis.artefacts.patterns": {"checking.released_searches": "evenly_spaced seams"},
    "checking.checks.damage": {"checking.released_searches": "mark_of cause_of place_of"},
    "checking.comparing": {"checking.released_searches": "delay_of"},
    "analysis.checks.position": {"analysis.comparison": "bd_rate"},
    "analysis.checks.report": {"checking.rendering": "COLOURS as_html as_text"},
    "analysis.checks.soundness": {
        "checking.outcome": "Outcome described grade",
        "checking.strangers": "portability",
        "checking.stress": "awkward_inputs drift",
    },
    "analysis.checks.trial": {"checking.material": "Material material_for"},
    "analysis.prior_scores": {"analysis.rates": "empirical_entropy payload_bytes"},
    "analysis.standard_codecs": {"analysis.standard_codecs": "Coded=CodedFiles"},
    "checking.checks.position": {"checking.released": "axes_of image_points"},
    "checking.dataset": {"checking.kinds.data": "Item"},
    "checking.likeness": {"checking.checks.picture": "likeness=resemblance"},
    "checking.material": {"checking.dataset": "Material=CheckData material_for=dataset_for"},
    "checking.outcome": {"checking.outcome": "troubled=outcome_of_error"},
    "checking.pictures": {"checking.report.pictures": "Picture=Illustration"},
    "checking.report": {
        "checking.report.model": (
            "Status Png VERSION Numbers Plot Finding Exhibit Figures Row Verdict Report "
            "parse_report"
        )
    },
    "checking.report.inspection": {
        "checking.released": "inspected_data",
        "checking.report.exhibits": "inspected_evidence",
    },
    "checking.report.inspector": {"checking.released": "JS"},
    "checking.report.model": {"checking.report.document": "Report parse_report"},
    "checking.rendering": {"checking.report.page": "COLOURS as_html"},
    "checking.sides": {
        "checking.isolation.processes": "Trouble=CodecError Here=InProcess Elsewhere=Subprocess"
    },
    "checking.soundness": {
        "checking.checks.bitstream.forward": "forward_agreement",
        "checking.checks.bitstream.rate": "rate_agreement",
        "checking.checks.bitstream.tables": "tables",
        "checking.checks.collapse": "liveliness",
    },
    "checking.strangers": {
        "checking.checks.bitstream.portability": "portability",
        "checking.cross_decoding": "Strangers=CrossDecoding",
    },
    "checking.stress": {
        "checking.checks.bitstream.accounting": "accounting",
        "checking.checks.drift": "drift",
        "checking.checks.inputs": "awkward_inputs",
    },
    "checking.subjects": {"checking.subjects": "Stream=Encoded"},
    "checking.trial": {"checking.comparing": "aligned delay_of"},
    "cli": {
        "cli.coding": "train encode decode evaluate",
        "cli.console": "CodecName Output Device AsJson Samples Seed Size Options",
        "cli.checking": "check",
        "cli.sweeping": "sweep",
        "cli.server": "start",
        "cli.upkeep": "list_codecs data rebuild",
    },
    "codecs.base": {"codecs.networks.precision": "storable"},
    "codecs.ecvq": {"training.ecvq": "Options cell_sums fit"},
    "codecs.linear": {"training.linear": "Options fit"},
    "codecs.lloyd_max": {"training.lloyd_max": "Options fit"},
    "codecs.networks": {"codecs.networks.mlp": "Dense ResidualMlp"},
    "device": {"device": "halved=mixed_precision"},
    "entropy.context_coder": {"entropy.context_coder": "Coded=QuantizedLatents"},
    "experiments.allocation.results": {
        "experiments.allocation.results": "Curve=RateSeries Baselines=StandardCodecSeries"
    },
    "experiments.entropy.results": {"experiments.entropy.results": "Latents=LatentSamples"},
    "experiments.perception.jobs": {"experiments.perception.jobs": "CodecJob=DecodersJob"},
    "experiments.photographs.results": {"experiments.photographs.results": "Version=PhotoFile"},
    "experiments.invariance.results": {"experiments.invariance.results": "Prediction=ProbeScores"},
    "experiments.perception.results": {"experiments.perception.results": "Gallery=DigitGallery"},
    "experiments.photographs.gallery": {"analysis.standard_codecs": "nearest_file"},
    "experiments.sawbridge": {"experiments.sawbridge": "Sweep=SawbridgeCurve"},
    "files": {"checking.released": "with_viewer"},
    "formats.deep_images": {"formats.images.deep": "Picture=ImageFile"},
    "sweeps.batches": {"sweeps.batches": "Outcome=BatchResults Batch=RunGroup"},
    "sweeps.results": {"sweeps.results": "Trial=RunSettings"},
    "training.jobs.shipped": {"jobs.stored": "result_path shipped_result"},
    "training.small_networks": {
        "training.convolutional.small_networks": "Learning=TrainableNetwork"
    },
}
"""By released module: names that went elsewhere than it did, by their new home.

`old=new` is a name that has changed.
"""


def _on_its_trial(check: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda cross_decoding: check(cross_decoding.trial)


METHODS: dict[str, dict[str, tuple[str, Any]]] = {
    "checking.cross_decoding": {
        "CrossDecoding.other_hardware": ("checking.checks.bitstream.hardware", _on_its_trial),
        "CrossDecoding.portability": ("checking.checks.bitstream.portability", _on_its_trial),
        "CrossDecoding.side_information": (
            "checking.checks.bitstream.side_information",
            _on_its_trial,
        ),
    },
    "checking.kinds.data": {
        f"Score.{name}": ("checking.released", property) for name in ("ms_ssim", "quality")
    },
    "checking.options": {
        f"Conventions.{name}": ("checking.released", lambda function: function)
        for name in ("prepared", "given", "returned")
    },
    "checking.trial": {
        f"Trial.{name}": ("checking.released", property) for name in ("has_whole_images", "delay")
    },
    "codecs.methods.fixed_rate": {
        "FixedRateCodec.on_components": ("training.components", classmethod),
        "DitheredCodec.design": ("training.components", lambda function: function),
    },
}
"""By today's module: methods that became functions of the same name, and how each was bound."""

ATTRIBUTES = {
    "checking.checks.position": {"Baselines": "material=dataset"},
    "checking.cross_decoding": {
        "Attempt": "trouble=error",
        "CrossDecoding": "is_elsewhere=is_in_subprocess",
    },
    "checking.kinds.data": {"CheckData": "wholes=uncut"},
    "checking.subjects": {"Subject": "side=process why_here=why_in_process"},
    "checking.trial": {"Trial": "material=dataset forward_trouble=forward_error"},
    "codecs.pretrained": {"Pretrained": "is_halved=uses_bfloat16"},
    "formats.collection": {"Collection": "wholes=uncut"},
    "sources.base": {"Source": "wholes=uncut training_wholes=uncut_training"},
}
"""By today's module and class: attributes and methods that were renamed."""

ARGUMENTS = {
    "checking.checks.position": {"Baselines.__init__": "material=dataset"},
    "checking.conventions": {"way_around": "trouble=error"},
    "checking.cross_decoding": {"Attempt.__init__": "trouble=error"},
    "checking.kinds.data": {"CheckData.__init__": "wholes=uncut"},
    "checking.judging": {"judging": "material=dataset"},
    "checking.outcome": {"outcome_of_error": "trouble=error"},
    "checking.subjects": {"Subject.__init__": "side=process"},
    "checking.trial": {"Trial.__init__": "material=dataset"},
    "experiments.features.jobs": {"EncoderJob.encoder": "is_halved=uses_bfloat16"},
    "formats.collection": {"Collection.__init__": "wholes=uncut"},
}
"""By today's module and function: keywords that were renamed."""


def _renames(listed: str) -> dict[str, str]:
    """From `a b=c`: each old name, with its new one."""
    return {word.partition("=")[0]: word.rpartition("=")[2] for word in listed.split()}


def _forward_names(module: ModuleType, path: str) -> None:
    """Let the module find the names and submodules that it no longer holds."""
    homes = {
        old: (home, new)
        for home, listed in NAMES.get(path, {}).items()
        for old, new in _renames(listed).items()
    }

    def find(name: str) -> Any:
        if name in homes:
            home, new = homes[name]
            return getattr(import_module(f"engine.{home}"), new)
        if f"{path}.{name}" in MODULES:
            return import_module(f"engine.{path}.{name}")
        holder = import_module(f"engine.{MODULES[path]}") if path in MODULES else module
        if name == "__all__":
            inherited = getattr(holder, "__all__", []) if holder is not module else []
            return [*(own for own in vars(holder) if not own.startswith("_")), *inherited, *homes]
        if holder is module or name.startswith("__"):
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return getattr(holder, name)

    vars(module)["__getattr__"] = find


def _restore_method(kind: type, name: str, home: str, bind: Callable[..., Any]) -> None:
    def call(*arguments: Any, **keywords: Any) -> Any:
        return getattr(import_module(f"engine.{home}"), name)(*arguments, **keywords)

    setattr(kind, name, bind(call))


class _Alias:
    """An attribute under its old name."""

    def __init__(self, new: str) -> None:
        self.new = new

    def __get__(self, instance: object, kind: type) -> Any:
        return self if instance is None else getattr(instance, self.new)

    def __set__(self, instance: object, value: object) -> None:
        setattr(instance, self.new, value)


def _restore_attributes(kind: Any, renames: dict[str, str]) -> None:
    for old, new in renames.items():
        setattr(kind, old, _Alias(new))

    def follow_overrides(subclass: Any, **keywords: Any) -> None:
        """A user's subclass that defines the old name means to override the new one."""
        super(kind, subclass).__init_subclass__(**keywords)
        for old in renames.keys() & vars(subclass).keys():
            setattr(subclass, renames[old], vars(subclass)[old])

    kind.__init_subclass__ = classmethod(follow_overrides)


def _restore_keywords(owner: object, name: str, renames: dict[str, str]) -> None:
    function = getattr(owner, name)

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **{renames.get(k, k): value for k, value in keywords.items()})

    setattr(owner, name, call)


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        if self.path:
            super().exec_module(module)
        path = module.__name__.removeprefix("engine.")
        _forward_names(module, path)
        for dotted, (home, bind) in METHODS.get(path, {}).items():
            kind, name = dotted.split(".")
            _restore_method(getattr(module, kind), name, home, bind)
        for kind, listed in ATTRIBUTES.get(path, {}).items():
            _restore_attributes(getattr(module, kind), _renames(listed))
        for dotted, listed in ARGUMENTS.get(path, {}).items():
            *owners, name = dotted.split(".")
            _restore_keywords(reduce(getattr, owners, module), name, _renames(listed))


class _Finder:
    parents = frozenset(path.rpartition(".")[0] for path in MODULES) - {""}
    changed = frozenset([*NAMES, *METHODS, *ATTRIBUTES, *ARGUMENTS, *parents])

    @classmethod
    def find_spec(cls, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        own = name.removeprefix("engine.") if name.startswith("engine.") else None
        if own in MODULES:
            return ModuleSpec(name, _Loader(name, ""), is_package=own in cls.parents)
        if own in cls.changed and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _Loader(name, spec.origin)
            return spec
        return None


def install() -> None:
    sys.meta_path.insert(0, _Finder)
