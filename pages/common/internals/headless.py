"""Running the app with no browser, for the publisher, the tests and the benchmarks."""

from collections.abc import Mapping
from typing import Any
from unittest import mock

from streamlit.runtime.state.common import TESTING_KEY, user_key_from_element_id
from streamlit.testing.v1 import AppTest
from streamlit.util import calc_hash

from engine.files import APP_ROOT


def app_at(page: str | None, query: Mapping[str, str], timeout: float = 240) -> AppTest:
    """A new session that has followed a link, and is ready for `run_headless`."""
    app = AppTest.from_file(APP_ROOT / "app.py", default_timeout=timeout)
    if page:
        app._page_hash = calc_hash(page)  # as a link does; there is no public way before a run
    app.session_state["is_misled"] = False  # as for all but a server's first visitor
    app.query_params.update(query)
    return app


def run_headless(app: AppTest) -> AppTest:
    # The runner's own way of finding a page goes by file names, and all of ours are page.py.
    manager = "streamlit.runtime.scriptrunner.script_runner.PagesManager"
    # It would also spend half a second searching every installed package for components.
    search = "streamlit.components.v2.component_manager.BidiComponentManager"
    with (
        mock.patch(manager, uses_pages_directory=False),
        mock.patch(f"{search}.discover_and_register_components"),
    ):
        return app.run()


def set_by_label(app: AppTest, widget: Any, value: Any) -> None:
    """A browser knows an option only by its label, which must not be formatted again."""
    app.session_state[TESTING_KEY][widget.id] = str
    widget.set_value(value)


def key_of(expander: Any) -> str | None:
    return user_key_from_element_id(expander.proto.id)
