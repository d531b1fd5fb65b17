"""The `ratescope` command. Heavy imports wait until a command needs them."""

import io
import sys
import warnings

from engine.cli import checking, coding, console, embedding, server, sweeping, upkeep  # noqa: F401
from engine.cli.console import app
from engine.errors import RatescopeError


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # legacy code pages have no λ
    try:
        with warnings.catch_warnings():
            warnings.showwarning = console.show_warning
            app()
    except RatescopeError as error:
        sys.exit(f"Error: {error}")
