"""Timing, and a real server and browser on this machine. The browser tests use it too."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil
from playwright.sync_api import Browser, sync_playwright


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The fastest of several runs, which is the one that other processes disturbed least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def find_chromium() -> str | None:
    names = (os.environ.get("RATESCOPE_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def launch_chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        yield browser
        browser.close()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def running_server(command: Callable[[int], list[str]]) -> Iterator[str]:
    """Start `command(port)` in an empty folder, and yield its address once it listens."""
    port = free_port()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        environment = os.environ | {"RATESCOPE_CACHE": folder}
        server = subprocess.Popen(
            command(port), cwd=folder, env=environment, stdout=subprocess.DEVNULL
        )
        try:
            deadline = time.monotonic() + 120
            while server.poll() is None and time.monotonic() < deadline:
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.05)
            else:
                raise RuntimeError("the server did not start")
            yield f"http://127.0.0.1:{port}"
        finally:
            # A worker that is loading PyTorch would linger, and slow what is timed next.
            with suppress(psutil.NoSuchProcess):
                for child in psutil.Process(server.pid).children(recursive=True):
                    child.kill()
            server.kill()
            server.wait()


@contextmanager
def running_app() -> Iterator[str]:
    code = "from engine.cli import main; main()"
    with running_server(lambda port: [sys.executable, "-c", code, "--port", str(port)]) as address:
        yield address
