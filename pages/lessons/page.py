"""Lessons: short guided tours through the other pages."""

import streamlit as st

from pages.common import url_state
from pages.common.course import all_lessons
from pages.common.navigation import PAGES
from pages.common.shell import as_text
from pages.lessons.guide import link_to_step

lessons, problems = all_lessons()
contents, text = st.columns([1, 3], gap="large")
with contents, st.container(key="lesson_list"):
    name = url_state.radio(
        "Lessons",
        "tour",
        list(lessons),
        format_func=lambda name: as_text(lessons[name].title),
        captions=[
            ", ".join(dict.fromkeys(PAGES[step.page].title for step in lesson.step))
            for lesson in lessons.values()
        ],
    )

lesson = lessons[name]
with text:
    st.subheader(as_text(lesson.title), anchor=False)
    st.markdown(as_text(lesson.summary))
    for number, step in enumerate(lesson.step, start=1):
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{number}\\. {as_text(step.question)}**", width="stretch")
            link_to_step(
                name,
                lesson,
                number,
                "**Show me**",
                icon=":material/arrow_forward:",
                icon_position="right",
            )
    st.caption(
        "Teachers: a lesson is a short TOML file of questions, links and what to notice. Start the "
        "app with `ratescope --lessons FOLDER` to add your own; docs/teaching.md has an example."
    )
    for problem in problems:
        st.warning(as_text(problem))
