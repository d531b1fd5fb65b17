"""Lessons, from TOML files: those shipped, and those in a folder named at launch."""

import os
import tomllib
from functools import lru_cache
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import streamlit as st
from pydantic import Field, field_validator

from engine.errors import FormatError, RatescopeError
from engine.files import ASSETS, read_bytes
from engine.formats.text_tables import decode_text
from engine.settings import Settings
from pages.common.navigation import HOME, PAGES


def _path(link: str) -> str:
    """The page that a link names, whatever path the server was under when it was copied."""
    path = urlsplit(link).path
    last = path.strip("/").rpartition("/")[2]
    # The first page's link ends with the prefix itself. A notebook's proxy puts a port there.
    prefix = str(st.get_option("server.baseUrlPath")).strip("/")
    is_prefix = path.endswith("/") or path.strip("/") in ("", prefix) or last.isdigit()
    return HOME if is_prefix and last not in PAGES else last


class Step(Settings):
    question: str = Field(min_length=1)
    link: str
    """Copied from the address bar. Its host and prefix are ignored, so it works on any server."""
    notice: str = Field(min_length=1)
    """The answer, which is shown on request."""
    needs_app: bool = False
    """Whether it asks for something that a published site cannot do."""

    @field_validator("link")
    @classmethod
    def _leads_to_a_page(cls, link: str) -> str:
        if _path(link) not in PAGES:
            raise ValueError(f"it should lead to one of /{', /'.join(PAGES)}")
        return link

    @property
    def page(self) -> str:
        return _path(self.link)

    @property
    def query(self) -> dict[str, str]:
        return dict(parse_qsl(urlsplit(self.link).query))


class Lesson(Settings):
    title: str = Field(min_length=1)
    summary: str = ""
    order: float = 100
    """Its place in the course. Equal ones go by their files' names."""
    step: tuple[Step, ...] = Field(min_length=1)


@lru_cache(maxsize=128)
def parse_lesson(content: bytes) -> Lesson:
    try:
        return Lesson(**tomllib.loads(decode_text(content, guess=False)))
    except UnicodeDecodeError:
        raise FormatError("Its encoding is unknown. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise FormatError(f"It is not TOML: {error}.") from None


def all_lessons() -> tuple[dict[str, Lesson], list[str]]:
    """The lessons by the name of their file, and why any file was left out."""
    lessons, problems = {}, []
    own = os.environ.get("RATESCOPE_LESSONS")
    for folder in [ASSETS / "lessons", *([Path(own)] if own else [])]:
        for path in sorted(folder.glob("[!.]*.toml")):
            try:
                lessons[path.stem] = parse_lesson(read_bytes(path))
            except RatescopeError as error:
                problems.append(f"The lesson {path.name} was left out. {error}")
    return dict(sorted(lessons.items(), key=lambda pair: (pair[1].order, pair[0]))), problems
