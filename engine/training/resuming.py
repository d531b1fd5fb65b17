"""A long run's progress on disk, so that it can go on after an interruption."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from time import monotonic, process_time

import numpy as np
import safetensors.torch
import torch
from torch import Tensor, nn

from engine.errors import SettingError
from engine.files import make_folder, read_bytes, write_atomically

_SAVE_SECONDS = 60


class Resumable(nn.Module):
    """Networks in training, with their optimisers."""

    optimisers: Sequence[torch.optim.Optimizer]

    def progress(self) -> dict[str, Tensor]:
        """All that training needs to go on from here."""
        found = {f"weights.{name}": value for name, value in self.state_dict().items()}
        for kind, optimiser in enumerate(self.optimisers):
            for index, state in optimiser.state_dict()["state"].items():
                found |= {f"{kind}.{index}.{name}": value for name, value in state.items()}
        return {name: value.detach().cpu().contiguous() for name, value in found.items()}

    def resume(self, progress: Mapping[str, Tensor]) -> None:
        weights = {n.removeprefix("weights."): v for n, v in progress.items() if n[0] == "w"}
        self.load_state_dict(weights)
        for kind, optimiser in enumerate(self.optimisers):
            state: dict[int, dict[str, Tensor]] = {}
            parameters = optimiser.param_groups[0]["params"]
            for key in (key for key in progress if key.startswith(f"{kind}.")):
                _, index, name = key.split(".")
                value, parameter = progress[key], parameters[int(index)]
                # A fused optimiser takes for granted that its state lies as the weights do.
                if value.shape == parameter.shape:
                    value = torch.empty_like(parameter).copy_(value)
                state.setdefault(int(index), {})[name] = value
            optimiser.load_state_dict(optimiser.state_dict() | {"state": state})


def seconds_spent(checkpoint: Path) -> float:
    """The processor's time that a run has taken so far."""
    return float(safetensors.torch.load(read_bytes(checkpoint))["seconds"])


class SavedRun:
    """Marked with its settings and data, so that no other run takes it for its own."""

    def __init__(self, path: Path | None, marks: Iterable[bytes]) -> None:
        self.path, self._saved_at, self._began = path, monotonic(), process_time()
        mark = hashlib.sha256()
        if path:
            for part in marks:
                mark.update(part)
        self.mark = torch.from_numpy(np.frombuffer(mark.digest(), np.uint8).copy())

    def resume(self, run: Resumable) -> int:
        """The number of steps already taken."""
        if not (self.path and self.path.exists()):
            return 0
        try:
            progress = safetensors.torch.load(read_bytes(self.path))
            if progress.pop("mark").equal(self.mark):
                step = int(progress.pop("step"))
                self._began -= float(progress.pop("seconds"))
                run.resume(progress)
                return step
        except (safetensors.SafetensorError, KeyError, RuntimeError):
            pass
        raise SettingError(
            f"{self.path} is damaged, or from a run with other images or settings. Remove it to "
            "start again."
        )

    def save_if_due(self, run: Resumable, step: int, is_last: bool) -> None:
        if self.path and (is_last or monotonic() - self._saved_at > _SAVE_SECONDS):
            extra = {"step": torch.tensor(step, device="cpu"), "mark": self.mark}
            extra["seconds"] = torch.tensor(process_time() - self._began, device="cpu")
            make_folder(self.path.parent)
            write_atomically(self.path, safetensors.torch.save(run.progress() | extra))
            self._saved_at = monotonic()
