"""Starting the app's server, or its publisher, in a process of its own."""

import os
import socket
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from engine.cli.console import app
from engine.errors import SettingError
from engine.files import APP_ROOT

DEFAULT_PORT = 8501
Lessons = Annotated[
    Path | None, typer.Option(exists=True, file_okay=False, help="A folder of your own lessons.")
]


@app.callback(invoke_without_command=True)
def start(
    context: typer.Context,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Default: the first free one from 8501.")
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    data_dir: Annotated[
        Path | None,
        typer.Option(exists=True, file_okay=False, help="A folder of data to offer visitors."),
    ] = None,
    lessons: Lessons = None,
    workers: Annotated[int, typer.Option(min=1, max=64, help="Jobs to run at once.")] = 1,
    upload_limit: Annotated[int, typer.Option(min=1, help="In megabytes, for each file.")] = 200,
    browser: Annotated[bool, typer.Option(help="Open a browser, if run from a terminal.")] = True,
) -> None:
    """Explore lossy compression. With no command, start the app."""
    if context.invoked_subcommand is None:
        open_browser = browser and sys.stdout.isatty()
        raise typer.Exit(serve(host, port, open_browser, data_dir, lessons, workers, upload_limit))


def serve(
    host: str,
    port: int | None,
    open_browser: bool,
    data_folder: Path | None = None,
    lessons: Path | None = None,
    workers: int = 1,
    upload_limit: int = 200,
) -> int:
    """Run until interrupted. Without a `port`, take the first free one from the default."""
    candidates = [port] if port else list(range(DEFAULT_PORT, DEFAULT_PORT + 50))
    problem = ""
    for candidate in candidates:
        if not (problem := _why_unusable(host, candidate)):
            break
    else:
        raise SettingError(
            f"Cannot listen on {host}:{candidates[0]}: {problem}. Try --port or --host."
        )

    if data_folder:
        os.environ["RATESCOPE_DATA"] = str(data_folder.resolve())
    if lessons:
        os.environ["RATESCOPE_LESSONS"] = str(lessons.resolve())
    os.environ["RATESCOPE_WORKERS"] = str(workers)
    os.environ["STREAMLIT_SERVER_MAX_UPLOAD_SIZE"] = str(upload_limit)
    launcher = APP_ROOT / "pages" / "serving" / "launch.py"
    return _replace_process_with(launcher, host, str(candidate), str(open_browser))


def _why_unusable(host: str, port: int) -> str:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        return str(error.strerror).split(" (while")[0]
    return ""


@app.command()
def publish(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder, or an earlier site.")],
    lessons: Lessons = None,
    source_url: Annotated[str, typer.Option(help="Where to get the app, for the footer.")] = "",
) -> None:
    """Write the shipped views and the lessons as a static site, which needs no server."""
    if lessons:
        os.environ["RATESCOPE_LESSONS"] = str(lessons.resolve())
    publisher = APP_ROOT / "pages" / "publishing" / "site.py"
    raise typer.Exit(_replace_process_with(publisher, str(folder), source_url))


def _replace_process_with(script: Path, *arguments: str) -> int:
    """Run one of the app's scripts, which the engine may not import."""
    paths = [str(APP_ROOT), *filter(None, [os.environ.get("PYTHONPATH")])]
    os.environ["PYTHONPATH"] = os.pathsep.join(paths)
    command = [sys.executable, "-P", str(script), *arguments]
    if os.name == "nt":
        return subprocess.call(command)
    return os.execv(sys.executable, command)  # signals then reach the script itself
