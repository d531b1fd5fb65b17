"""How long `engine.show` takes, and what `engine.watch` adds to training, on one thread.

python -m benchmarks.own_model [GIF]

The model and its loop are those of docs/own_model.ipynb. With a GIF's name, it makes the README's
picture instead.
"""

import json
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path
from statistics import median
from typing import Any

import torch

import engine

NOTEBOOK = Path(__file__).parents[1] / "docs" / "own_model.ipynb"


def trained(update: Any) -> dict[str, Any]:
    """Runs the notebook up to the end of its loop, with `update(watcher, step)` after each step."""
    cells = json.loads(NOTEBOOK.read_text("utf-8"))["cells"]
    code = "\n".join(["".join(c["source"]) for c in cells if c["cell_type"] == "code"][:2])
    names: dict[str, Any] = {"update": update}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        exec(code.replace("watcher.update(step)", "update(watcher, step)"), names)
        names["watcher"].finish()
    return names


def overhead() -> Any:
    """As a ratio within one run, which a busy machine disturbs least. Returns the model."""
    spans = []

    def timed(watcher: Any, step: int) -> None:
        began = time.perf_counter()
        watcher.update(step)
        spans.append((began, time.perf_counter()))

    names = trained(timed)
    whole, inside = spans[-1][1] - spans[0][0], [end - start for start, end in spans]
    print(
        f"watch: {whole / (whole - sum(inside)):.3f} times as long, over {whole:.0f} s with "
        f"{len(names['watcher'].history)} looks; otherwise {1e6 * median(inside):.1f} µs a step"
    )
    return names["model"]


def show_time(name: str, model: Any, data: str) -> None:
    times = []
    for _ in range(6):
        began = time.process_time()
        assert engine.show(model, data, lam=8).png
        times.append(time.process_time() - began)
    print(f"show, {name}: {median(times[1:]):.2f} s of processor time once warm, with its PNG")


def picture(path: Path) -> None:
    def at_chosen_steps(watcher: Any, step: int) -> None:
        if step in {round(4999 * (index / 17) ** 2) for index in range(18)}:
            watcher.update(step)
            watcher.finish()  # so that the next update looks at once

    trained(at_chosen_steps)["watcher"].save(path)


def main() -> None:
    torch.set_num_threads(1)
    if sys.argv[1:]:
        picture(Path(sys.argv[1]).absolute())
        return
    model = [overhead() for _ in range(3)][-1]
    show_time("the notebook's model", model, "banana")
    show_time("mnist-ntc-2000", engine.load("mnist-ntc-2000"), "mnist")


if __name__ == "__main__":
    main()
