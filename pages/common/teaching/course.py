"""Lessons, from TOML files: those shipped, and those in a folder named at launch."""

import os
import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlsplit

import streamlit as st
from pydantic import Field, field_validator, model_validator

from engine.errors import FormatError, RatescopeError
from engine.files import ASSETS, read_bytes
from engine.formats.text_tables import decode_text
from engine.settings import Settings
from pages.common.navigation import HOME, PAGES

WELCOME = "**Ratescope** shows how lossy compression trades bits for error, with real codecs."
_CONDITION = re.compile(r"\s*(<=|>=|<|>|=)\s*(-?\d*\.?\d+(?:e[-+]?\d+)?)\s*")


class Condition(NamedTuple):
    name: str
    """The start of a readout's label."""
    sign: str
    value: float


def _conditions(goal: dict[str, str]) -> list[Condition]:
    found = []
    for name, text in goal.items():
        for part in text.replace("≤", "<=").replace("≥", ">=").split(","):
            if not (match := _CONDITION.fullmatch(part)):
                raise ValueError('it should be such as { rate = "< 3" } or { rate = "> 2, < 3" }')
            found.append(Condition(name, match[1], float(match[2])))
    return found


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
    notice: str = ""
    """The explanation, which is shown after a right answer, or on request."""
    choices: tuple[str, ...] = ()
    answer: str | float | None = None
    """One of the choices; or without any, a number."""
    within: float = Field(default=0, ge=0)
    task: str = ""
    """What to do on the page. It shows from the start."""
    goal: dict[str, str] = Field(default_factory=dict)
    hint: str = ""
    """Shown after a wrong answer, and while a goal is not reached."""
    evidence: str = Field(default="", pattern=r"^[a-z0-9_]*$")
    """The part of the page to scroll to and mark: a slider's or a panel's name in the URL."""
    needs_app: bool = False
    """Whether it asks for something that a published site cannot do."""

    @field_validator("link")
    @classmethod
    def _leads_to_a_page(cls, link: str) -> str:
        if _path(link) not in PAGES:
            raise ValueError(f"it should lead to one of /{', /'.join(PAGES)}")
        return link

    @model_validator(mode="before")
    @classmethod
    def _choices_are_text(cls, fields: Any) -> Any:
        """So that `choices = [4, 6]` and `answer = 6` may be written without quotes."""
        if isinstance(fields, dict) and isinstance(fields.get("choices"), list):
            answer = {"answer": str(fields["answer"])} if "answer" in fields else {}
            return fields | {"choices": tuple(map(str, fields["choices"]))} | answer
        return fields

    @model_validator(mode="after")
    def _asks_in_one_way(self) -> "Step":
        asked = f"The step “{self.question:.60}”"
        if self.choices and self.answer not in self.choices:
            raise FormatError(f"{asked} needs an answer that is one of its choices.")
        if not self.choices and isinstance(self.answer, str):
            raise FormatError(f"{asked} needs choices, or an answer that is a number.")
        if self.goal and self.answer is not None:
            raise FormatError(f"{asked} may have a goal or an answer, but not both.")
        return self

    @field_validator("goal")
    @classmethod
    def _can_be_judged(cls, goal: dict[str, str]) -> dict[str, str]:
        _conditions(goal)
        return goal

    @property
    def conditions(self) -> list[Condition]:
        return _conditions(self.goal)

    @property
    def is_prediction(self) -> bool:
        """Whether the view waits for an answer. With a task, the answer is to be found in it."""
        return self.answer is not None and not self.task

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


@cache
def _shipped() -> dict[str, Lesson]:
    paths = sorted((ASSETS / "lessons").glob("*.toml"))
    return {path.stem: parse_lesson(read_bytes(path)) for path in paths}


def all_lessons() -> tuple[dict[str, Lesson], list[str]]:
    """The lessons by the name of their file, and why any file was left out."""
    lessons, problems = dict(_shipped()), []
    if own := os.environ.get("RATESCOPE_LESSONS"):
        for path in sorted(Path(own).glob("[!.]*.toml")):
            try:
                lessons[path.stem] = parse_lesson(read_bytes(path))
            except RatescopeError as error:
                problems.append(f"The lesson {path.name} was left out. {error}")
    return dict(sorted(lessons.items(), key=lambda pair: (pair[1].order, pair[0]))), problems
