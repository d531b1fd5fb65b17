"""Jobs whose shipped results need more digits than are embedded."""

from collections.abc import Callable
from pathlib import Path

from engine.jobs.job import Job
from engine.sources.mnist import Mnist


class DigitsFolderJob(Job):
    """Shipped results train on the 55,000 digits that are not embedded, and score the test set."""

    source: str = "mnist"
    folder: Path | None = None
    checkpoints: Path | None = None
    """A folder in which long runs save their progress."""

    def full_data(self, given: Callable[[str], Path], checkpoints: Path) -> dict[str, Path]:
        return {"folder": given("mnist"), "checkpoints": checkpoints}

    @property
    def digits(self) -> Mnist:
        return Mnist(folder=self.folder)

    def checkpoint(self, name: str) -> Path | None:
        return self.checkpoints / f"{name}.safetensors" if self.checkpoints else None
