"""Runs Streamlit on the app: `launch.py HOST PORT OPEN_BROWSER`. `ratescope` calls this."""

import sys
from pathlib import Path

from streamlit.runtime.pages_manager import PagesManager
from streamlit.web import cli

if __name__ == "__main__":
    host, port, open_browser = sys.argv[1:]
    # Otherwise a first visit by deep link runs a file in pages/ on its own, without app.py.
    PagesManager.uses_pages_directory = False
    flags = {
        "server.address": host,
        "server.port": port,
        "server.headless": open_browser != "True",
        "server.showEmailPrompt": False,
        # Unset, Streamlit asks an outside service for this machine's public address.
        "browser.serverAddress": "localhost" if host in ("0.0.0.0", "::") else host,
    }
    app = Path(__file__).parents[2] / "app.py"
    cli.main(["run", str(app), *(f"--{name}={value}" for name, value in flags.items())])
