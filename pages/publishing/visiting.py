"""Running the app's own pages with no browser, to collect what each view shows."""

import time
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pages.common.content.exportable import Choice, Exportable
from pages.common.internals.headless import app_at, run_headless
from pages.common.navigation import PAGES

_PATIENCE = 1800  # seconds, for a lesson's view that has to be computed


class Link(NamedTuple):
    page: str
    query: tuple[tuple[str, str], ...] = ()

    @classmethod
    def to(cls, page: str, query: dict[str, str]) -> "Link":
        return cls(page, tuple(sorted(query.items())))


@dataclass(frozen=True)
class Visit:
    link: Link
    """With only those parameters that change what is shown."""
    view: Exportable
    values: dict[str, float]
    notices: tuple[str, ...] = ()
    """What the app said about the link's parameters, as Markdown."""
    only: Collection[str] | None = None
    """If the site is to have only some of the choices that the page declares, their names."""

    @property
    def choices(self) -> dict[str, Choice]:
        """The view's controls that the site offers as links."""
        page = PAGES[self.link.page]
        published = {*page.published_in_combination, *page.published_singly}
        if self.only is not None:
            published &= set(self.only)
        return {name: c for name, c in self.view.choices.items() if name in published}

    def changed(self, name: str, value: str) -> Link:
        """Where choosing this value leads."""
        choices = self.choices
        if value == choices[name].value:
            return self.link
        kept = set(PAGES[self.link.page].published_in_combination)
        # A view or a source has choices of its own, but allocation's views are under its source.
        before = list(choices)[: list(choices).index(name)]
        if name == "view":
            kept &= {*before, "method", "dim"}
        elif name == "source":
            kept &= {*before, "method"}
        query = {n: c.value for n, c in choices.items() if n in kept} | {name: value}
        return Link.to(self.link.page, {n: v for n, v in query.items() if v != choices[n].default})


def visit(
    link: Link, may_compute: bool = False, only: Collection[str] | None = None
) -> Visit | None:
    """None if it has nothing to show without an upload, or, unless it `may_compute`, a job."""
    app = app_at(link.page, dict(link.query), _PATIENCE)
    app.session_state["is_stored_only"] = not may_compute
    deadline = time.monotonic() + _PATIENCE
    notices = [toast.value for toast in run_headless(app).toast]
    while any(button.label == "Stop" for button in app.button):
        if time.monotonic() > deadline:
            return None
        time.sleep(0.5)
        notices += [toast.value for toast in run_headless(app).toast]
    state = app.session_state
    view: Exportable = state["exportable"]
    if app.error or app.exception or view.needs_engine or not view.scenes:
        return None
    values = {name: state[name] for name in view.scenes if name in state}
    query = {n: v for n, v in state["url_current"].items() if n in state and n not in view.scenes}
    numbers = {name: value for name, value in values.items() if isinstance(value, int | float)}
    return Visit(Link.to(link.page, query), view, numbers, tuple(notices), only)


def stored_views(
    pages: Collection[str], only: Collection[str] | None = None
) -> Iterator[tuple[Link, Visit | None]]:
    """Every link that the published choices lead to, or `only` some of them, with what it shows."""
    waiting = deque(Link(page) for page in pages)
    known = set(waiting)
    while waiting:
        link = waiting.popleft()
        found = visit(link, only=only)
        yield link, found
        if found is None:
            continue
        singly = PAGES[link.page].published_singly
        # Comparisons of every method with every other would triple the site.
        is_varied = any(name == "method" or name in singly for name, _ in link.query)
        for name, choice in found.choices.items():
            if is_varied and name in singly:
                continue
            for value in choice.titles:
                if (onward := found.changed(name, value)) not in known:
                    known.add(onward)
                    waiting.append(onward)
