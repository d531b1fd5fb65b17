"""What surrounds a view on the site: navigation, choices and lessons."""

import hashlib
import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any
from urllib.parse import urlencode

from pages.common import web
from pages.common.content.formulas import as_html
from pages.common.navigation import HOME, PAGES
from pages.common.teaching.course import WELCOME, Lesson
from pages.common.teaching.scripts import glossary, lesson_after, step_data
from pages.publishing.sharing import SharedData
from pages.publishing.visiting import Link, Visit

_HEAD = (
    '<link rel="stylesheet" href="site.css"><script defer src="lessons.js"></script>'
    '<script defer src="site.js"></script>'
)
_PLOTLY = '<script async src="plotly.min.js"></script>'
_STRIP = '<aside class="lesson-strip" hidden></aside>'


@dataclass(frozen=True)
class Site:
    """What every page needs to know of the whole."""

    pages: Collection[str]
    files: Mapping[Link, str]
    shared: SharedData
    first_step: str | None
    source_url: str | None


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
    groups.append('<button class="present" type="button">Present</button>')
    return f'<div class="choices">{"".join(groups)}</div>'


def _help(visit: Visit) -> str:
    """What the app shows on pointing at a control or a readout, which a phone cannot do."""
    texts = {choice.label: choice.help for choice in visit.choices.values()}
    for scene in map(json.loads, visit.view.scenes.values()):
        parts = [scene["slider"], *scene["frames"][0]["readings"]]
        texts |= {part["label"]: part["help"] for part in parts if part}
    items = (f"<dt>{escape(k)}</dt><dd>{web.prose(text)}</dd>" for k, text in texts.items() if text)
    return _folded("What the controls and readouts mean", "".join(items), "dl")


def _folded(title: str, html: str, tag: str = "div") -> str:
    return f"<details><summary>{title}</summary><{tag}>{html}</{tag}></details>" if html else ""


def _footer(site: Site) -> str:
    if not site.source_url:
        return ""
    source = _link("Ratescope's source", site.source_url)
    return (
        f'<p class="note">To train codecs, upload your own data or export a chart, get {source} '
        "and run <code>python run.py</code>.</p>"
    )


def view_page(visit: Visit, site: Site) -> str:
    parts = [_choices(visit, site.files), web.body_of(visit.view, visit.values, site.shared.packed)]
    if visit.link.page == HOME:
        lesson = _link("Start the first lesson →", site.first_step) if site.first_step else ""
        parts.insert(0, f'<div class="welcome">{web.prose(WELCOME)}{lesson}</div>')
    parts += [_help(visit), _folded("The mathematics", web.prose(visit.view.mathematics))]
    main = f"<main>{''.join(parts)}{_footer(site)}</main>"
    data = site.shared.needed_by(site.files[visit.link])
    head = _PLOTLY + "".join(f'<script defer src="{name}"></script>' for name in data) + _HEAD
    title = f"{PAGES[visit.link.page].title} · Ratescope"
    return web.document(title, head, _navigation(visit.link.page, site.pages) + _STRIP + main)


def course(lessons: Mapping[str, Lesson], files: Mapping[Link, str]) -> dict[str, list[Any]]:
    """Each lesson's steps. One whose view could not be published stays on the page of lessons."""

    def link_to(name: str, number: int) -> str:
        step = lessons[name].step[number - 1]
        query = urlencode(step.query | {"lesson": name, "at": number})
        return f"{files.get(Link.to(step.page, step.query), 'lessons.html')}?{query}"

    def onward(name: str, number: int) -> dict[str, str]:
        if number < len(lessons[name].step):
            return {"text": "Next", "link": link_to(name, number + 1)}
        if following := lesson_after(name, lessons):
            return {"text": "Next lesson", "link": link_to(following, 1)}
        return {"text": "All lessons", "link": "lessons.html"}

    steps: dict[str, list[Any]] = {}
    for name, lesson in lessons.items():
        for number, step in enumerate(lesson.step, start=1):
            needs_app = step.needs_app or Link.to(step.page, step.query) not in files
            links = {"link": link_to(name, number), "next": onward(name, number)}
            data = step_data(name, lesson, number) | links | {"needsApp": needs_app}
            steps.setdefault(name, []).append(data)
    return steps


def lessons_page(lessons: Mapping[str, Lesson], steps: Mapping[str, list[Any]], site: Site) -> str:
    articles = []
    for number, (name, lesson) in enumerate(lessons.items(), start=1):
        items = "".join(
            f'<li><a href="{escape(step["link"])}">{step["html"]["question"]}</a></li>'
            for step in steps[name]
        )
        heading = f"<h2>{number}. {escape(lesson.title)}</h2><p>{as_html(lesson.summary)}</p>"
        articles.append(f"<article>{heading}<ol>{items}</ol></article>")
    terms = (f"<dt>{escape(k)}</dt><dd>{escape(text)}</dd>" for k, text in glossary().items())
    main = f'<div class="lesson-progress"></div><div class="lessons">{"".join(articles)}</div>'
    main += _folded("Glossary", "".join(terms), "dl") + _footer(site)
    body = f"{_navigation('lessons', site.pages)}{_STRIP}<main>{main}</main>"
    return web.document("Lessons · Ratescope", _HEAD, body)
