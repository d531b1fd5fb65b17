"""The strip that carries a lesson's question along to the page that answers it."""

from typing import Any

import streamlit as st

from pages.common import url_state
from pages.common.content.exportable import on_page
from pages.common.navigation import PAGES
from pages.common.teaching import components
from pages.common.teaching.course import WELCOME, Lesson, all_lessons
from pages.common.teaching.scripts import lesson_after, step_data


def link_to_step(name: str, lesson: Lesson, number: int, label: str, **style: Any) -> None:
    step = lesson.step[number - 1]
    query = step.query | {"lesson": name, "at": str(number)}
    if st.session_state.get("present"):
        query["present"] = "1"
    st.page_link(PAGES[step.page].file, label=label, query_params=query, **style)


def _welcome() -> None:
    name, lesson = next(iter(all_lessons()[0].items()))
    with st.container(horizontal=True, vertical_alignment="center", key="welcome", gap="xsmall"):
        st.markdown(WELCOME, width="content")
        link_to_step(name, lesson, 1, ":blue[**Start the first lesson →**]")


def _links(name: str, number: int, lessons: dict[str, Lesson]) -> None:
    """The clicker's keys find them by the keys of their containers."""
    lesson = lessons[name]
    if number > 1:
        with st.container(key="lesson_back", width="content"):
            link_to_step(name, lesson, number - 1, "Back")
    st.caption(f"{number} of {len(lesson.step)}", width="content")
    with st.container(key="lesson_next", width="content"):
        if number < len(lesson.step):
            link_to_step(name, lesson, number + 1, "**Next**")
        elif following := lesson_after(name, lessons):
            link_to_step(following, lessons[following], 1, "**Next lesson**")
        else:
            st.page_link(PAGES["lessons"].file, label="**All lessons**")


def guide(is_home: bool) -> None:
    # Always one element, so that the page keeps its place when a lesson begins or ends.
    place = st.empty()
    if "lesson" not in st.query_params:
        if is_home:
            with place:
                _welcome()
        return
    url_state.announce("lesson", "at")
    lessons = all_lessons()[0]
    name = url_state.option("lesson", ["none", *lessons], key="guided_lesson")
    if name not in lessons:
        return
    number = url_state.option("at", range(1, len(lessons[name].step) + 1))
    on_page().is_in_lesson = True
    with place.container(horizontal=True, vertical_alignment="center", key="lesson_guide"):
        is_lecture = bool(st.session_state.get("present"))
        components.question(step_data(name, lessons[name], number) | {"isLecture": is_lecture})
        with st.container(
            horizontal=True, vertical_alignment="center", width="content", gap="xsmall"
        ):
            _links(name, number, lessons)
