"""Writes the static site: `site.py FOLDER [SOURCE_URL]`. `ratescope publish` calls this."""

import logging
import shutil
import sys
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from pathlib import Path

import streamlit as st

from engine.errors import RatescopeError
from engine.figures.scripts import as_script
from pages.common import web
from pages.common.navigation import PAGES
from pages.common.shell import plain_text
from pages.common.stage.component import PLOTLY
from pages.common.teaching import scripts
from pages.common.teaching.course import Lesson, all_lessons
from pages.publishing import markup
from pages.publishing.sharing import SharedData
from pages.publishing.visiting import Link, Visit, stored_views, visit

_HERE = Path(__file__).parent
_MANIFEST = "ratescope-site.txt"


def require_free(folder: Path) -> None:
    """A folder may be written over only if all that it holds is an earlier site."""
    if not folder.exists():
        return
    if not folder.is_dir():
        raise RatescopeError(f"{folder} is a file. Name a new or an empty folder.")
    manifest = folder / _MANIFEST
    own = set(manifest.read_text("utf-8", "replace").split()) if manifest.is_file() else set()
    if others := sorted(p.name for p in folder.iterdir() if p.name not in own or not p.is_file()):
        raise RatescopeError(
            f"{folder} holds other files, such as {others[0]}, so nothing was written. Name a new "
            "or an empty folder."
        )


def _gathered(
    pages: Collection[str],
    lessons: Mapping[str, Lesson],
    tell: Callable[[str], object],
    choices: Collection[str] | None,
) -> dict[Link, Visit]:
    visits = {}
    for link, found in stored_views([page for page in pages if page != "lessons"], choices):
        if found:
            visits[link] = found
            if not link.query:
                tell(f"Publishing {PAGES[link.page].title}")
    for lesson in lessons.values():
        for step in lesson.step:
            link = Link.to(step.page, step.query)
            if found := visits.get(link) or visit(link, may_compute=True, only=choices):
                visits[link] = found
                for notice in found.notices:
                    tell(f"Check the link of “{step.question}” {plain_text(notice)}")
            else:
                tell(f"“{step.question}” links to a view that needs the app, and says so.")
    return visits


def _teaching_script(lessons: Mapping[str, Lesson], steps: Mapping[str, object]) -> str:
    data = {"course": steps, "outline": scripts.outline(lessons), "glossary": scripts.glossary()}
    return as_script(_HERE / "guide.js", data)


def _contents(
    pages: Collection[str],
    lessons: Mapping[str, Lesson],
    visits: Mapping[Link, Visit],
    source_url: str | None,
) -> Iterator[tuple[str, str]]:
    files = {link: markup.file_of(one.link) for link, one in visits.items()}
    files |= {one.link: files[link] for link, one in visits.items()}
    # The first visit to a view has its sliders at their defaults. A link moves them.
    views = {files[one.link]: one for one in reversed(list(visits.values()))}
    shared = SharedData({name: one.view.scenes.values() for name, one in views.items()})
    steps = markup.course(lessons, files)
    first_step = next((own[0]["link"] for own in steps.values()), None)
    site = markup.Site(pages, files, shared, first_step, source_url)
    for name, one in views.items():
        yield name, markup.view_page(one, site)
    yield from shared.files()
    yield "lessons.html", markup.lessons_page(lessons, steps, site)
    yield "lessons.js", _teaching_script(lessons, steps)
    yield "site.js", web.script()
    yield "site.css", web.style() + scripts.CSS + (_HERE / "site.css").read_text("utf-8")
    yield PLOTLY.name, PLOTLY.read_text("utf-8")


def publish(
    folder: Path,
    pages: Collection[str] = PAGES,
    lessons: Mapping[str, Lesson] | None = None,
    tell: Callable[[str], object] = print,
    choices: Collection[str] | None = None,
    source_url: str | None = None,
) -> int:
    """Write the site, and return the number of its files.

    It is built beside `folder`, and moved in only when whole. `choices` limits it to those of the
    pages' published choices that it names. With a `source_url`, a footer says where to get the app.
    """
    if source_url and not source_url.startswith(("https://", "http://")):
        raise RatescopeError("The address of the source must start with https:// or http://.")
    folder = folder.resolve()
    require_free(folder)
    if lessons is None:
        lessons, problems = all_lessons()
        if problems:
            raise RatescopeError(" ".join(problems).replace("was left out", "cannot be published"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".site-", dir=folder.parent) as building:
            names = [_MANIFEST]
            visits = _gathered(pages, lessons, tell, choices)
            for name, text in _contents(pages, lessons, visits, source_url):
                Path(building, name).write_text(text, "utf-8")
                names.append(name)
            require_free(folder)
            stale = [path for path in folder.iterdir() if path.name not in names]
            # Until the old pages have gone, the manifest names them too.
            (folder / _MANIFEST).write_text("\n".join([*names, *(p.name for p in stale)]), "utf-8")
            for name in names[1:]:
                shutil.move(Path(building, name), folder / name)
            for path in stale:
                path.unlink()
            (folder / _MANIFEST).write_text("\n".join(names), "utf-8")
    except OSError as error:
        raise RatescopeError(f"Cannot write the site to {folder}: {error.strerror}.") from None
    return len(names)


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # Streamlit warns at each run that it has no browser
    try:
        count = publish(
            Path(sys.argv[1]), tell=partial(print, flush=True), source_url="".join(sys.argv[2:])
        )
        print(f"Wrote {count} files. Open {Path(sys.argv[1], 'index.html')}.")
    except RatescopeError as problem:
        sys.exit(f"Error: {problem}")
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        st.cache_resource.clear()  # which closes the queue
