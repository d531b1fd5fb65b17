"""What surrounds a view on the site: navigation, choices and lessons."""

import hashlib
import re
from collections.abc import Collection, Mapping
from html import escape
from typing import Any
from urllib.parse import urlencode

from pages.common import web
from pages.common.course import Lesson
from pages.common.navigation import HOME, PAGES
from pages.publishing.visiting import Link, Visit

_HEAD = (
    '<link rel="stylesheet" href="site.css"><script defer src="site.js"></script>'
    '<script defer src="lessons.js"></script>'
)
_PLOTLY = '<script async id="plotly" src="plotly.min.js"></script>'
_FOOTER = (
    '<p class="note">To train codecs, upload your own data, read the mathematics or export a '
    "chart, get Ratescope's source and run <code>python run.py</code>.</p>"
)


def file_of(link: Link) -> str:
    """Safe on every file system, whatever a lesson's link holds."""
    if link == Link(HOME):
        return "index.html"
    name = "-".join([link.page, *(f"{name}-{value}" for name, value in link.query)])
    if not re.fullmatch(r"[a-z0-9._-]{1,100}", name):
        name = f"{link.page}-{hashlib.sha256(name.encode()).hexdigest()[:12]}"
    return f"{name}.html"


def _link(text: str, target: str, is_current: bool = False) -> str:
    current = ' aria-current="page"' if is_current else ""
    return f'<a href="{escape(target)}"{current}>{escape(text)}</a>'


def _navigation(current: str, pages: Collection[str]) -> str:
    groups: dict[str, list[str]] = {}
    for path, page in PAGES.items():
        if path in pages:
            link = _link(page.title, file_of(Link(path)), path == current)
            groups.setdefault(page.group, []).append(link)
    listed = "".join(f"<span>{''.join(links)}</span>" for links in groups.values())
    skip = '<a class="skip" href="#start">Skip the navigation</a>'
    return f'{skip}<nav aria-label="Pages"><b>Ratescope</b>{listed}</nav><a id="start"></a>'


def _choices(visit: Visit, files: Mapping[Link, str]) -> str:
    groups = []
    for name, choice in visit.choices.items():
        targets = {value: files.get(visit.changed(name, value)) for value in choice.titles}
        links = [_link(choice.titles[v], to, v == choice.value) for v, to in targets.items() if to]
        if len(links) > 1:
            label = escape(choice.label)
            groups.append(
                f'<div role="group" aria-label="{label}">{label}<div>{"".join(links)}</div></div>'
            )
    return f'<div class="choices">{"".join(groups)}</div>'


def view_page(visit: Visit, files: Mapping[Link, str], pages: Collection[str]) -> str:
    main = _choices(visit, files) + web.body_of(visit.view, visit.values) + _FOOTER
    body = f"{_navigation(visit.link.page, pages)}<aside hidden></aside><main>{main}</main>"
    return web.document(f"{PAGES[visit.link.page].title} · Ratescope", _PLOTLY + _HEAD, body)


def course(lessons: Mapping[str, Lesson], files: Mapping[Link, str]) -> dict[str, list[Any]]:
    """Each lesson's steps. One whose view could not be published stays on the page of lessons."""
    steps: dict[str, list[Any]] = {}
    for name, lesson in lessons.items():
        for number, step in enumerate(lesson.step, start=1):
            file = files.get(Link.to(step.page, step.query))
            query = urlencode(step.query | {"lesson": name, "at": number})
            needs_app = file is None or step.needs_app
            said = {"question": step.question, "answer": step.notice, "needsApp": needs_app}
            steps.setdefault(name, []).append(said | {"link": f"{file or 'lessons.html'}?{query}"})
    return steps


def lessons_page(
    lessons: Mapping[str, Lesson], steps: Mapping[str, list[Any]], pages: Collection[str]
) -> str:
    articles = []
    for number, (name, lesson) in enumerate(lessons.items(), start=1):
        items = "".join(f"<li>{_link(step['question'], step['link'])}</li>" for step in steps[name])
        heading = f"<h2>{number}. {escape(lesson.title)}</h2><p>{escape(lesson.summary)}</p>"
        articles.append(f"<article>{heading}<ol>{items}</ol></article>")
    main = f'<main><div class="lessons">{"".join(articles)}</div>{_FOOTER}</main>'
    body = f"{_navigation('lessons', pages)}<aside hidden></aside>{main}"
    return web.document("Lessons · Ratescope", _HEAD, body)
