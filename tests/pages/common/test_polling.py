from streamlit.runtime.scriptrunner_utils.script_run_context import ScriptRunContext
from streamlit.testing.v1 import AppTest


def waiting_page():
    import streamlit as st

    from pages.common.internals.server import rerun_when

    rerun_when(lambda: True, 0.1)
    st.text("the end")


def test_a_run_ends_and_no_poll_of_an_earlier_one_can_cut_it_short(monkeypatch):
    timers, enqueue = [], ScriptRunContext.enqueue

    def noting(context, message):
        if message.HasField("auto_rerun"):
            timers.append(message.auto_rerun.fragment_id)
        enqueue(context, message)

    monkeypatch.setattr(ScriptRunContext, "enqueue", noting)
    page = AppTest.from_function(waiting_page, default_timeout=60).run().run()
    assert page.text[0].value == "the end"
    assert len(set(timers)) == len(timers) == 2
