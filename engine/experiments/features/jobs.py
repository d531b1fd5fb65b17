"""The jobs behind the view of embeddings. All of them need the `embed` extra to run."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from engine.experiments.features.results import Flowers
from engine.files import read_bytes
from engine.formats.archives import files_in_archive, in_memory
from engine.formats.collection import Remarks
from engine.formats.gathering import read_path
from engine.formats.media import IMAGE_SUFFIXES
from engine.jobs.job import Job, Update
from engine.jobs.uploads import stored_upload


class EncoderJob(Job):
    source: str = "dinov2-small"
    own_dimensions = 3 * 224 * 224

    def encoder(self, uses_bfloat16: bool = False) -> Any:
        from engine.codecs import embedding

        encoder = embedding.load_encoder(device=self.chosen_device())
        encoder.uses_bfloat16 = uses_bfloat16
        return encoder


class FlowersJob(EncoderJob):
    folder: Path | None = None
    """Photographs in a folder for each label, with their credits in LICENSE.txt."""

    def full_data(self, given: Callable[[str], Path], checkpoints: Path) -> dict[str, Path]:
        return {"folder": given("flowers")}

    def run(self) -> Iterator[Update]:
        from engine.codecs.embedding import photographs_in
        from engine.experiments.features import scoring

        assert self.folder is not None, "its result is stored, and only rebuilding runs it"
        files = [f for f in photographs_in(self.folder) if f[0].lower().endswith(IMAGE_SUFFIXES)]
        features = scoring.features_of(files, encoder := self.encoder(uses_bfloat16=True))
        licence = read_bytes(self.folder / "LICENSE.txt").decode("utf-8", "replace")
        near = scoring.neighbours(files, features, encoder, licence)
        own = scoring.compressed(features)
        jpeg, webp = (scoring.shrunk(files, features.y, encoder, kind) for kind in ("JPEG", "WEBP"))
        yield Update(1.0, "done", Flowers(own, jpeg, webp, near))


class ThumbnailsJob(EncoderJob):
    file: Path | None = None
    """An NPZ of labelled small images. Its held-out ones are embedded."""

    def full_data(self, given: Callable[[str], Path], checkpoints: Path) -> dict[str, Path]:
        return {"file": given("cifar")}

    def run(self) -> Iterator[Update]:
        from engine.experiments.features import scoring

        assert self.file is not None, "its result is stored, and only rebuilding runs it"
        read: Any = read_path(self.file)
        files = scoring.as_files(read.held_out, read.held_out_labels.ravel())
        features = scoring.features_of(files, self.encoder(uses_bfloat16=True))
        yield Update(1.0, "done", scoring.compressed(features))


class CollectionJob(EncoderJob):
    archive: str
    """An upload's name."""

    def run(self) -> Iterator[Update]:
        from engine.codecs.embedding import embedding
        from engine.experiments.features.scoring import compressed

        content = stored_upload(self.archive).content.tobytes()
        files = in_memory(files_in_archive("The upload", content, remarks := Remarks()))
        yield Update(0.0, "loading the encoder")
        for item in embedding(files, self.encoder(), remarks=remarks):
            if isinstance(item, float):
                yield Update(item, "embedding")
            else:
                yield Update(1.0, "done", compressed(item, keeps_streams=True))


def stored_jobs() -> Iterator[Job]:
    """The jobs whose results ship in `assets/results`."""
    yield from (FlowersJob(), ThumbnailsJob())
