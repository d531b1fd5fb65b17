"""Runs Streamlit on the app: `launch.py HOST PORT OPEN_BROWSER`. `ratescope` calls this."""

import sys
import threading
import time
from importlib import import_module
from pathlib import Path

from streamlit import runtime
from streamlit.runtime.pages_manager import PagesManager
from streamlit.web import cli


def load_the_first_page() -> None:
    """While the browser is busy fetching Streamlit's own scripts."""
    while not runtime.exists():
        time.sleep(0.05)
    for module in ("pandas", "pages.common.views", "pages.explore.scene"):
        import_module(module)


if __name__ == "__main__":
    host, port, open_browser = sys.argv[1:]
    flags = {
        "server.address": host,
        "server.port": port,
        "server.headless": open_browser != "True",
        "server.showEmailPrompt": False,
        # Unset, Streamlit asks an outside service for this machine's public address.
        "browser.serverAddress": "localhost" if host in ("0.0.0.0", "::") else host,
    }
    app = Path(__file__).parents[2] / "app.py"
    PagesManager.uses_pages_directory = False  # see `is_told_not_found`
    threading.Thread(target=load_the_first_page, daemon=True).start()
    cli.main(["run", str(app), *(f"--{name}={value}" for name, value in flags.items())])
