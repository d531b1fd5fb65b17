"""Rebuilding the shipped assets from their recipes. Whatever exists already is kept."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache, partial
from pathlib import Path

from engine import records
from engine.analysis.stored import bound_path, portrait_path
from engine.analysis.views import portray
from engine.codecs.catalog import ShippedCodec, shipped
from engine.codecs.embedding import photographs_in
from engine.codecs.loading import load
from engine.codecs.methods.universal import UniversalCodec
from engine.codecs.photographs.texture import SUFFIX
from engine.codecs.registry import methods_of
from engine.errors import SettingError
from engine.experiments.features.jobs import FlowersJob
from engine.experiments.features.scoring import random_crops
from engine.experiments.photographs.jobs import training_photos
from engine.experiments.shipped import shipped_jobs
from engine.files import make_folder, write_atomically
from engine.formats.media import IMAGE_SUFFIXES
from engine.jobs.job import Job
from engine.jobs.stored import result_path
from engine.sources import registry
from engine.sources.base import Source
from engine.sources.mnist import Mnist
from engine.sweeps.example import EXAMPLE, example_path
from engine.sweeps.running import sweep
from engine.training.convolutional.texture import train_texture
from engine.training.fitting import train

_CHECKPOINTS = Path(".checkpoints")


@dataclass(frozen=True)
class Data:
    """Data that is not embedded, by the option of `ratescope rebuild` that gives it."""

    mnist: Path | None = None
    photos: Path | None = None
    kodak: Path | None = None
    cifar: Path | None = None
    flowers: Path | None = None

    def __getitem__(self, option: str) -> Path:
        given: Path | None = getattr(self, option)
        if given is None:
            raise SettingError(f"This needs data that is not embedded. Pass --{option} PATH.")
        return given

    @cache  # noqa: B019 - one lives as long as the command
    def source(self, spec: str) -> Source:
        """What a shipped codec of this source trains on."""
        if spec == "mnist":
            return Mnist(folder=self["mnist"])
        if spec == "dinov2-small":
            make_folder(_CHECKPOINTS)
            encoder, journal = (
                FlowersJob().encoder(uses_bfloat16=True),
                _CHECKPOINTS / "crops.partial",
            )
            files = [f for f in photographs_in(self["photos"]) if f[0].endswith(IMAGE_SUFFIXES)]
            return random_crops(files, encoder, journal)
        return registry.source(self["cifar"] if spec == "cifar10" else spec)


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
    cifar: Path | None = None,
    flowers: Path | None = None,
) -> list[Asset]:
    """What `folder` still lacks, in an order in which it can be built."""
    data = Data(mnist, photos, kodak, cifar, flowers)
    assets = {asset.path: asset for asset in _assets(folder, data)}.values()
    return [a for a in assets if fnmatchcase(a.path.stem, only) and not a.path.exists()]


def _ancestors(record: ShippedCodec) -> int:
    start = record.options.get("start")
    return 1 + _ancestors(next(r for r in shipped() if r.name == start)) if start else 0


def _assets(folder: Path, data: Data) -> Iterator[Asset]:
    for record in sorted(shipped(), key=_ancestors):
        path = folder / "codecs" / record.path.name
        yield Asset(path, partial(_codec, record, data, path.parent))
        if record.method in methods_of("photographic"):
            yield Asset(path.with_suffix(SUFFIX), partial(_texture, path, data))
        if record.source.partition(":")[0] not in registry.SOURCES:
            continue
        source = registry.named_source(record.source)
        if record.method in methods_of("entropy-coded") and not record.is_variant:
            yield Asset(portrait_path(record.name, folder), partial(_portrait, path, source))
        yield Asset(bound_path(record.source, folder), partial(_bound, source))
    for job in shipped_jobs():
        yield Asset(result_path(job, folder), partial(_result, job, data))
    yield Asset(example_path(folder), lambda: sweep(**EXAMPLE).to_bytes())


def _codec(record: ShippedCodec, data: Data, codecs: Path) -> bytes:
    is_whole, options = record.method in methods_of("photographic"), dict(record.options)
    source = training_photos(data["photos"]) if is_whole else data.source(record.source)
    if is_whole or "networks" in options or "preset" in options:
        options["checkpoint"] = _CHECKPOINTS / f"{record.name}.safetensors"
    if "start" in options:
        options["start"] = codecs / f"{options['start']}.codec"
    run = partial(train, source, record.method, record.lam, bits=record.bits, device="cpu")
    codec = run(**options)
    if record.then:
        further = dict(record.then)
        if "networks" in further:
            further["checkpoint"] = _CHECKPOINTS / f"{record.name}-then.safetensors"
        codec = run(start=codec, **further)
    if record.drop and isinstance(codec, UniversalCodec):
        codec = codec.with_decoders([w for w in codec.architecture.weights if w not in record.drop])
    codec.info = codec.info.changed(source=record.source)
    return codec.to_bytes()


def _texture(codec: Path, data: Data) -> bytes:
    checkpoint = _CHECKPOINTS / f"{codec.stem}-texture.safetensors"
    source = training_photos(data["photos"])
    return train_texture(load(codec, "cpu"), source, checkpoint=checkpoint).to_bytes()


def _portrait(codec: Path, source: Source) -> bytes:
    return records.dumps(portray(load(codec), source))


def _result(job: Job, data: Data) -> bytes:
    paths = job.full_data(lambda option: data[option], _CHECKPOINTS)
    return records.dumps(job.changed(**paths).final_result())


def _bound(source: Source) -> bytes:
    return records.dumps(source.bound())
