"""Rebuilding the shipped assets from their recipes. Whatever exists already is kept."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from engine import records
from engine.analysis.stored import bound_path, portrait_path
from engine.analysis.views import portray
from engine.codecs.catalog import ShippedCodec, shipped
from engine.codecs.loading import load
from engine.codecs.registry import methods_of
from engine.codecs.universal import UniversalCodec
from engine.errors import SettingError
from engine.experiments.invariance.jobs import FullMnistJob
from engine.experiments.photographs.jobs import CODEC, KodakJob, StudyJob, training_photos
from engine.experiments.shipped import shipped_jobs
from engine.files import make_folder, write_atomically
from engine.jobs.job import Job
from engine.jobs.stored import result_path
from engine.sources.base import Source
from engine.sources.mnist import Mnist
from engine.sources.registry import named_source
from engine.sweeps.example import EXAMPLE, example_path
from engine.sweeps.running import sweep
from engine.training.fitting import train

_CHECKPOINT = Path(".checkpoints", f"{CODEC}.safetensors")


@dataclass(frozen=True)
class Asset:
    path: Path
    compute: Callable[[], bytes]

    def build(self) -> None:
        make_folder(self.path.parent)
        write_atomically(self.path, self.compute())


def missing_assets(
    folder: Path,
    mnist: Path | None,
    only: str = "*",
    photos: Path | None = None,
    kodak: Path | None = None,
) -> list[Asset]:
    """What `folder` still lacks, in an order in which it can be built."""
    assets = {asset.path: asset for asset in _assets(folder, mnist, photos, kodak)}.values()
    return [a for a in assets if fnmatchcase(a.path.stem, only) and not a.path.exists()]


def _assets(
    folder: Path, mnist: Path | None, photos: Path | None, kodak: Path | None
) -> Iterator[Asset]:
    for record in shipped():
        source, path = named_source(record.source), folder / "codecs" / record.path.name
        if record.method in methods_of("photographic"):
            yield Asset(path, partial(_photo_codec, record, photos))
        else:
            yield Asset(path, partial(_codec, record, source, mnist))
        if record.method in methods_of("entropy-coded") and not record.is_variant:
            yield Asset(portrait_path(record.name, folder), partial(_portrait, path, source))
        yield Asset(bound_path(record.source, folder), partial(_bound, source))
    for job in shipped_jobs():
        yield Asset(result_path(job, folder), partial(_result, job, mnist, photos, kodak))
    yield Asset(example_path(folder), lambda: sweep(**EXAMPLE).to_bytes())


def _full_mnist(folder: Path | None) -> Mnist:
    if folder is None:
        raise SettingError("Shipped MNIST models train on the full set. Pass --mnist FOLDER.")
    return Mnist(folder=folder)


def _codec(record: ShippedCodec, source: Source, mnist: Path | None) -> bytes:
    source = _full_mnist(mnist) if isinstance(source, Mnist) else source
    run = partial(train, source, record.method, record.lam, bits=record.bits)
    codec = run(**record.options)
    if record.then:
        codec = run(start=codec, **record.then)
    if isinstance(codec, UniversalCodec):
        codec = codec.with_decoders([w for w in codec.architecture.weights if w not in record.drop])
    return codec.to_bytes()


def _given(folder: Path | None, option: str) -> Path:
    if folder is None:
        raise SettingError(f"This needs photographs that are not embedded. Pass --{option} FOLDER.")
    return folder


def _photo_codec(record: ShippedCodec, photos: Path | None) -> bytes:
    source = training_photos(_given(photos, "photos"))
    codec = train(source, record.method, device="cpu", checkpoint=_CHECKPOINT, **record.options)
    codec.info = codec.info.model_copy(update={"source": record.source})
    return codec.to_bytes()


def _portrait(codec: Path, source: Source) -> bytes:
    return records.dumps(portray(load(codec), source))


def _result(job: Job, mnist: Path | None, photos: Path | None, kodak: Path | None) -> bytes:
    if isinstance(job, KodakJob):
        job = job.model_copy(update={"checkpoint": _CHECKPOINT})
    if isinstance(job, StudyJob):
        job = job.model_copy(
            update={"training": _given(photos, "photos"), "test": _given(kodak, "kodak")}
        )
    if isinstance(job, FullMnistJob):
        job = job.model_copy(update={"folder": _full_mnist(mnist).folder})
    return records.dumps(job.final_result())


def _bound(source: Source) -> bytes:
    return records.dumps(source.bound())
