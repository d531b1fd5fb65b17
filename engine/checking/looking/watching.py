"""`engine.watch`: looks at a model now and then from within its own training loop."""

import atexit
import io
import sys
import time
import warnings
import weakref
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from engine.checking.looking.remarks import Remarks
from engine.checking.looking.replay import as_page
from engine.checking.looking.showing import Looker
from engine.checking.looking.untouched import NotReady
from engine.checking.looking.view import View
from engine.device import DeviceLike
from engine.errors import CollapseWarning, SettingError
from engine.figures.export.files import as_gif
from engine.files import PathLike, write_atomically

_SHARE = 0.1
"""Of training's time, for looking. That leaves room under 1.15 times for the first look."""
_SLOWING = 0.02
"""Looks are at least this share of the run so far apart, since a long run changes slowly."""
_MOST_FRAMES, _MOST_LOOKS, _DPI = 48, 1000, 110
_SETTLING = 3
"""An untrained model is often collapsed or behind, so it gets this many looks to recover."""


def watch(
    model: Any,
    data: Any = None,
    *,
    file: PathLike | None = None,
    every: int | None = None,
    device: DeviceLike = "auto",
    **options: Any,
) -> "Watcher":
    """Follow a model while it trains. Call the result's `update(step)` after each step.

    The model, the data and the options are those of `show`. A notebook redraws one figure in place.
    `file` names an HTML page that follows the run. The watcher chooses when to look, unless it is
    told to look `every` so many steps. See docs/looking.md.
    """
    if every is not None and not (isinstance(every, int) and every >= 1):
        raise SettingError(f"every is a number of steps, from 1 up, and not {every!r}.")
    if file is not None and Path(file).suffix.lower() not in (".html", ".htm"):
        raise SettingError("file is a page, so end it in .html. For a GIF, use the watcher's save.")
    if file is not None and not Path(file).parent.is_dir():
        raise SettingError(f"Cannot write {file}: its folder does not exist.")
    return Watcher(Looker(model, data, device, options), file, every)


class Watcher:
    def __init__(self, looker: Looker, file: PathLike | None, every: int | None) -> None:
        self.history: list[dict[str, float]] = []
        """One mapping a look: "step" and the scores."""
        self.notes: list[str] = []
        """All that it has warned of."""
        self._looker, self._every, self._remarks = looker, every, Remarks()
        self._file = None if file is None else Path(file).absolute()
        self._frames: list[tuple[int, View]] = []
        self._told: set[str] = set()
        self._lasted: dict[str, int] = {}
        self._step: Any = None
        self._looked_at: int | None = None
        self._began = self._due = 0.0
        self._is_running = False
        self._shell, self._display = _notebook(), None
        self._at_the_end = partial(_finish, weakref.ref(self))
        # Reads the data and fills the caches, so that bad data is refused before training starts.
        try:
            with looker.looking(earlier=()):
                pass
        except Exception as error:  # a model that fails now may work after its first step
            if looker.dataset is None and not isinstance(error, NotReady):
                raise

    def update(self, step: int) -> None:
        """Returns at once, unless a look is due."""
        self._step = step
        if not self._is_running:
            self._start()
        elif self._every and self._looked_at is not None:
            if 0 <= step - self._looked_at < self._every:
                return
        elif time.perf_counter() < self._due:
            return
        began = time.perf_counter()
        self._look()
        now = time.perf_counter()
        self._due = now + max((now - began) / _SHARE, _SLOWING * (now - self._began))

    def finish(self) -> None:
        """Looks at the last step. The end of a notebook's cell, or of the program, calls this."""
        if not self._is_running:
            return
        self._is_running = False
        atexit.unregister(self._at_the_end)
        if self._shell:
            self._shell.events.unregister("post_run_cell", self._at_the_end)
        self._look()

    def save(self, path: PathLike) -> None:
        """The run so far, as a .gif, or as an .html page with a slider."""
        ending = Path(path).suffix.lower()
        if ending not in (".gif", ".html"):
            raise SettingError(f"Cannot save {Path(path).name}. End it in .gif or .html.")
        if self._is_running:
            self._look()
        if not self._frames:
            raise SettingError("There is nothing to save before the first look. Call update(step).")
        if ending == ".gif":
            content = as_gif([Image.open(io.BytesIO(view.png)) for _, view in self._frames])
        else:
            content = as_page(self._frames, False, self._every).encode()
        write_atomically(path, content)

    @property
    def view(self) -> View | None:
        """The latest picture."""
        return self._frames[-1][1] if self._frames else None

    def __repr__(self) -> str:
        return f"<Watcher of {self._looker.recipe['name']}, after {len(self.history)} looks>"

    def _start(self) -> None:
        self._is_running, self._began, self._display = True, time.perf_counter(), None
        atexit.register(self._at_the_end)
        if self._shell:
            self._shell.events.register("post_run_cell", self._at_the_end)

    def _look(self) -> None:
        try:
            if (step := int(self._step)) != self._looked_at:
                self._looked_at = step
                self._record(step)
            self._publish()
        except Exception as error:  # whatever it was, it must not cost the run
            self._tell("failure", f"A look failed, and training goes on. {error}", RuntimeWarning)

    def _record(self, step: int) -> None:
        with self._looker.looking(self.history) as look:
            view, remarks = look.view, self._remarks.on(look)
        heading = f"Step {step:,} · {view.heading}"
        notes = tuple(dict.fromkeys([*remarks.values(), *view.notes]))
        self.history.append({"step": step, **view.scores})
        # Only the latest look can be heard.
        self._frames[-1:] = [(at, _silent(one)) for at, one in self._frames[-1:]]
        self._frames.append((step, replace(view, heading=heading, notes=notes, dpi=_DPI)))
        _thin(self.history, [one["step"] for one in self.history], _MOST_LOOKS)
        _thin(self._frames, [at for at, _ in self._frames], _MOST_FRAMES)
        self._lasted = {topic: self._lasted.get(topic, 0) + 1 for topic in remarks}
        for topic, remark in remarks.items():
            is_fall = topic != "rounding" and self._lasted[topic] < len(self.history)
            if is_fall or topic == "rate" or self._lasted[topic] >= _SETTLING:
                self._tell(topic, remark, CollapseWarning)

    def _publish(self) -> None:
        if self._shell and self.view:
            if self._display is None:
                self._display = sys.modules["IPython.display"].display(self.view, display_id=True)
            else:
                self._display.update(self.view)
        if self._file and self._frames:
            page = as_page(self._frames, self._is_running, self._every)
            write_atomically(self._file, page.encode())

    def _tell(self, topic: str, words: str, category: type[Warning]) -> None:
        if topic not in self._told:
            self._told.add(topic)
            self.notes.append(f"Step {self._step}: {words}")
            with suppress(category):  # a filter may turn warnings into errors
                warnings.warn(self.notes[-1], category, stacklevel=5 if topic != "failure" else 4)


def _silent(view: View) -> View:
    return replace(view, recordings=()) if view.recordings else view


def _finish(watcher: "weakref.ref[Watcher]", *_: Any) -> None:
    if alive := watcher():
        alive.finish()


def _notebook() -> Any:
    """IPython's shell, if it has a kernel and so can show pictures."""
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def _thin(looks: list[Any], steps: list[Any], most: int) -> None:
    """Drops the one that will be missed least. Early steps, when most happens, are kept closer."""
    if len(looks) > most:
        places = np.sqrt(np.abs(steps))
        del looks[1 + int(np.argmin(np.abs(places[2:] - places[:-2])))]
