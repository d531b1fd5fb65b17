"""The scripts that teach in the browser, and what they are told about a lesson."""

import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from engine.files import ASSETS
from pages.common.content.formulas import as_html
from pages.common.teaching.course import Lesson

CSS = Path(__file__).with_name("teaching.css").read_text("utf-8")


@cache
def glossary() -> dict[str, str]:
    return tomllib.loads((ASSETS / "glossary.toml").read_text("utf-8"))


def step_data(name: str, lesson: Lesson, number: int) -> dict[str, Any]:
    """For question.js. Its `html` is the author's text, escaped, with formulas as MathML."""
    step = lesson.step[number - 1]
    texts = {part: getattr(step, part) for part in ("question", "task", "hint", "notice")}
    return {
        "lesson": name,
        "question": step.question,
        "html": {part: as_html(text) for part, text in texts.items()},
        "choices": [{"text": choice, "html": as_html(choice)} for choice in step.choices],
        "answer": step.answer,
        "within": step.within,
        "goal": [condition._asdict() for condition in step.conditions],
        "isPrediction": step.is_prediction,
        "evidence": step.evidence,
    }


def outline(lessons: Mapping[str, Lesson]) -> list[dict[str, Any]]:
    """For progress.js."""
    return [
        {"name": name, "title": lesson.title, "questions": [step.question for step in lesson.step]}
        for name, lesson in lessons.items()
    ]


def lesson_after(name: str, lessons: Mapping[str, Lesson]) -> str | None:
    names = list(lessons)
    return next(iter(names[names.index(name) + 1 :]), None)
