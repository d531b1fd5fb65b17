import json
import re
import time
from urllib.parse import parse_qsl, urlsplit

import pytest
import streamlit as st

from pages.common.internals.headless import app_at, run_headless
from pages.common.shell import UNEXPECTED


class App:
    """The app under Streamlit's test runner, with the scenes that it sent to the browser."""

    def __init__(self, page=None, **query):
        self.test = app_at(page, {name: str(value) for name, value in query.items()})
        self.run()

    @classmethod
    def at(cls, link, **more):
        parts = urlsplit(link)
        return cls(parts.path.strip("/"), **dict(parse_qsl(parts.query)), **more)

    @property
    def notices(self):
        return [re.sub(r"[\\\u2060]", "", toast.value) for toast in self.test.toast]

    def run(self):
        run_headless(self.test)
        assert not self.test.exception
        assert UNEXPECTED not in [error.value for error in self.test.error]
        return self

    def stage(self, index=0):
        sent = (json.loads(component.proto.json) for component in self.test.get("bidi_component"))
        sent = [data for data in sent if isinstance(data, dict)]
        shown = [data for data in sent if "scene" in data][index]
        return next((cue for cue in sent if cue.get("for") == shown["name"]), {}) | shown

    def scene(self, index=0):
        return json.loads(self.stage(index)["scene"])

    def readings(self, value, index=0):
        (frame,) = (frame for frame in self.scene(index)["frames"] if frame["value"] == value)
        return {item["label"]: [text for text, _ in item["values"]] for item in frame["readings"]}

    def finish_jobs(self):
        deadline = time.monotonic() + 240
        while any(button.label == "Stop" for button in self.test.button):
            assert time.monotonic() < deadline
            time.sleep(0.2)
            self.run()
        return self

    def press(self, label):
        next(button for button in self.test.button if button.label.startswith(label)).click()
        return self.run()


@pytest.fixture(scope="package")
def open_app():
    yield App
    st.cache_resource.clear()
