"""The strip that carries a lesson's question along to the page that answers it."""

from typing import Any

import streamlit as st

from pages.common import url_state
from pages.common.content.exportable import on_page
from pages.common.course import Lesson, all_lessons
from pages.common.navigation import PAGES
from pages.common.shell import as_text


def link_to_step(name: str, lesson: Lesson, number: int, label: str, **style: Any) -> None:
    step = lesson.step[number - 1]
    query = step.query | {"lesson": name, "at": str(number)}
    st.page_link(PAGES[step.page].file, label=label, query_params=query, **style)


def _answer(name: str, number: int) -> None:
    url_state.catch_up()
    st.session_state.answered = (name, number)


def guide() -> None:
    # Always one element, so that the page keeps its place when a lesson begins or ends.
    place = st.empty()
    if "lesson" not in st.query_params:
        return
    url_state.announce("lesson", "at")
    lessons = all_lessons()[0]
    name = url_state.option("lesson", ["none", *lessons], key="guided_lesson")
    if name not in lessons:
        return
    lesson = lessons[name]
    count = len(lesson.step)
    number = url_state.option("at", range(1, count + 1))
    step = lesson.step[number - 1]
    with place.container(horizontal=True, vertical_alignment="center", key="lesson_guide"):
        is_answered = st.session_state.get("answered") == (name, number)
        on_page().is_asking = not is_answered
        answer = as_text(step.notice) if is_answered else ":gray[Try it on the page first.]"
        st.markdown(f"**{as_text(step.question)}**  \n{answer}", width="stretch")
        with st.container(
            horizontal=True, vertical_alignment="center", width="content", gap="xsmall"
        ):
            if not is_answered:
                st.button("Show the answer", on_click=_answer, args=[name, number])
            if number > 1:
                link_to_step(name, lesson, number - 1, "Back")
            st.caption(f"{number} of {count}", width="content")
            if number < count:
                link_to_step(name, lesson, number + 1, "**Next**")
            else:
                st.page_link(PAGES["lessons"].file, label="**All lessons**")
