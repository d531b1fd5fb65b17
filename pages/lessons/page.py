"""Lessons: short guided tours through the other pages."""

import streamlit as st

from pages.common import url_state
from pages.common.content.formulas import as_html
from pages.common.navigation import PAGES
from pages.common.shell import as_text
from pages.common.teaching import components
from pages.common.teaching.course import all_lessons
from pages.common.teaching.scripts import glossary, outline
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
    components.words(as_html(lesson.summary), "summary")
    for number, step in enumerate(lesson.step, start=1):
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            components.words(f"<b>{number}. {as_html(step.question)}</b>", f"step_{number}")
            link_to_step(
                name,
                lesson,
                number,
                "**Show me**",
                icon=":material/arrow_forward:",
                icon_position="right",
            )
    with st.container(border=True):
        components.progress(outline(lessons))
    if (folded := url_state.expander("Glossary", "glossary")).open:
        folded.markdown("  \n".join(f"**{term}**: {text}" for term, text in glossary().items()))
    st.caption(
        "Teachers: a lesson is a short TOML file of questions, links and answers. Start the "
        "app with `ratescope --lessons FOLDER` to add your own; docs/teaching.md has an example."
    )
    for problem in problems:
        st.warning(as_text(problem))
