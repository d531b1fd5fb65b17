"""A seeded walk through every page's controls, which must meet no error and start no long work.

python -m benchmarks.walking [PAGE ...]

The controls are read off each page as it is drawn, so a new one is walked with no change here.
Jobs are noted but not run. `tests/pages/test_walk.py` takes a few of the same steps.
"""

import json
import os
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from unittest import mock
from urllib.parse import urlencode

import engine
from engine.experiments.explore import TrainingJob
from engine.jobs.job import Job
from engine.jobs.queue import JobQueue
from pages.common.internals.headless import app_at, key_of, run_headless, set_by_label
from pages.common.navigation import PAGES

Query = dict[str, str]

_SHORT_JOBS = {
    "AlignmentJob",
    "BaselinesJob",
    "CheckJob",
    "FitJob",
    "GalleryJob",
    "SeriesJob",
    "SpectrumJob",
}
_VIEW_CHOICES = ("view", "source")
_COMBINED_STEPS = 12


def is_short(job: Job) -> bool:
    """A page may start a job of seconds by being looked at. Any other needs a button."""
    if isinstance(job, TrainingJob):
        return job.method == "linear" or engine.source(job.source).dimensions <= 2
    return type(job).__name__ in _SHORT_JOBS


@dataclass(frozen=True)
class Move:
    """One thing that a visitor can do to a page."""

    kind: str
    """A widget's type, or "address" for the stage's slider and the expanders, kept in the URL."""
    name: str
    value: Any = None


@dataclass
class Walk:
    """One visitor's session on one page."""

    page: str
    submitted: list[Job]
    """Where `held_jobs` notes what the page starts."""
    problems: list[str] = field(default_factory=list)
    steps: int = 0

    def open(self, query: Query) -> None:
        """Follow a link, in a new session."""
        self.app = app_at(self.page, query)
        self.asked: set[Job] = set()
        self.trail = [f"/{self.page}?{urlencode(query)}"]
        self._run(is_asked=False)

    @property
    def query(self) -> Query:
        return dict(self.app.session_state["url_current"])

    def _widgets(self, kind: str) -> dict[str, Any]:
        # The device's picker appears whenever a search ends, so a seed could not repeat the walk.
        widgets: list[Any] = list(self.app.get(kind))
        return {w.key or w.label: w for w in widgets if not w.disabled and w.key != "device"}

    def moves(self) -> list[Move]:
        """Every choice of a row of buttons, both ends of any other control, and every press."""
        found = [Move("button", name) for name in self._widgets("button")]
        for kind in ("button_group", "radio"):
            for name, widget in self._widgets(kind).items():
                found += [Move(kind, name, option) for option in widget.options]
        for kind in ("selectbox", "select_slider"):
            for name, widget in self._widgets(kind).items():
                ends = [*widget.options[:1], *widget.options[1:][-1:]]
                found += [Move(kind, name, end) for end in ends]
        for kind in ("number_input", "slider"):
            for name, widget in self._widgets(kind).items():
                number = type(widget.value)
                found += [Move(kind, name, number(end)) for end in (widget.min, widget.max)]
        for kind in ("toggle", "checkbox"):
            found += [Move(kind, name, not w.value) for name, w in self._widgets(kind).items()]
        for name, widget in self._widgets("multiselect").items():
            found += [Move("multiselect", name, []), Move("multiselect", name, widget.options)]
        for expander in self.app.expander:
            if key := key_of(expander):
                found.append(Move("address", key, "1"))
        for name, text in self.app.session_state["exportable"].scenes.items():
            scene = json.loads(text)
            if scene["slider"] and scene["frames"]:
                ends = [scene["frames"][0]["value"], scene["frames"][-1]["value"]]
                ends += scene["slider"]["limits"] or []
                found += [Move("address", name, f"{end:.10g}") for end in ends]
        return found

    def take(self, move: Move) -> None:
        self.trail.append(move.name if move.value is None else f"{move.name} = {move.value}")
        if move.kind == "address":
            self.app.query_params[move.name] = move.value
        elif move.kind == "button":
            self._widgets("button")[move.name].click()
        else:
            set_by_label(self.app, self._widgets(move.kind)[move.name], move.value)
        self._run(is_asked=move.kind == "button")

    def _run(self, is_asked: bool) -> None:
        self.submitted.clear()
        self.steps += 1
        run_headless(self.app)
        if is_asked:
            self.asked.update(self.submitted)
        unasked = (job for job in self.submitted if job not in self.asked and not is_short(job))
        found = sorted({f"starts {type(job).__name__} unasked" for job in unasked})
        found += [error.value for error in self.app.error]
        found += [error.message for error in self.app.exception]
        self.problems += [f"{' → '.join(self.trail)}: {problem}" for problem in found]

    def views(self) -> Iterator[Query]:
        """Opens each of the page's views, and yields its address while it is on show."""
        self.open({})
        choices = self.app.session_state["exportable"].choices
        others = [
            {name: value}
            for name in _VIEW_CHOICES
            if name in choices
            for value in choices[name].titles
            if value != choices[name].default
        ]
        yield {}
        for query in others:
            self.open(query)
            yield query

    def each_move(self, view: Query) -> None:
        """Every move from the view's defaults, and then the address it leads to, opened afresh."""
        for move in self.moves():
            self.open(view)
            if move not in self.moves():
                self.problems.append(f"{self.trail[0]}: {move.name} is gone on a second visit")
                continue
            self.take(move)
            if move.kind != "address" and self.query != view:
                self.open(self.query)

    def wander(self, steps: int, chance: random.Random) -> None:
        """Moves on top of one another, which also reach the controls that others bring up."""
        for _ in range(steps):
            moves = [move for move in self.moves() if move.name != "view"]
            if not moves:
                return
            # A control first, so that one with many options is no likelier than the rest.
            name = chance.choice(sorted({move.name for move in moves}))
            self.take(chance.choice([move for move in moves if move.name == name]))


@contextmanager
def held_jobs() -> Iterator[list[Job]]:
    """Jobs that pages submit go into this list, and not to a worker."""
    submitted: list[Job] = []

    def note(queue: JobQueue, job: Job, owner: str) -> None:
        if queue.status(job).state != "done":
            submitted.append(job)

    with mock.patch.object(JobQueue, "submit", note), mock.patch.object(JobQueue, "warm_up"):
        yield submitted


def main(pages: list[str]) -> int:
    problems = 0
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache, held_jobs() as submitted:
        os.environ["RATESCOPE_CACHE"] = cache  # a cached result would hide its job
        for page in pages or PAGES:
            walk, start = Walk(page, submitted), time.perf_counter()
            for view in walk.views():
                known = len(walk.problems)
                walk.each_move(view)
                walk.open(view)
                walk.wander(_COMBINED_STEPS, random.Random(f"{page} {view}"))
                for problem in walk.problems[known:]:
                    print(problem, flush=True)
            seconds = time.perf_counter() - start
            print(f"{page}: {walk.steps} steps in {seconds:.0f} s, {len(walk.problems)} problems")
            problems += len(walk.problems)
    return int(problems > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
