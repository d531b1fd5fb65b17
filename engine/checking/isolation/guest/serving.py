"""Answering the checker's requests, one at a time, until its pipe closes."""

from __future__ import annotations

import faulthandler
import os
import signal
import sys
import threading
import time
from typing import IO, Any

import numpy as np

from . import wire
from .adapter import Adapter, described


class Guest:
    def __init__(self) -> None:
        self.adapter: Adapter | None = None
        self.hidden_between = (0.0, 0.0)
        self.is_looking = False
        sys.addaudithook(self._audit)

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Files that the encoder wrote about its input would not travel with the bytes."""
        if not (self.is_looking and event in ("open", "sqlite3.connect")):
            return
        path, is_rewriting = arguments[0], event == "open" and arguments[2] & os.O_TRUNC
        if (
            isinstance(path, int)
            or is_rewriting
            or (event == "open" and arguments[2] & os.O_WRONLY)
        ):
            return
        name = os.fsdecode(path)
        if (
            not os.path.isfile(name)
            or name.startswith(("/proc/", "/sys/"))
            or "__pycache__" in name
        ):
            return
        if self.hidden_between[0] <= os.path.getmtime(name) <= self.hidden_between[1]:
            raise FileNotFoundError(f"the decoder wants {name}, a file that the encoder wrote")

    def answer(self, name: str, arguments: list[Any]) -> Any:
        if name == "build":
            sys.path[:0] = arguments[0].pop("path")
            self.adapter = Adapter(*arguments)
            return self.adapter.describe()
        if name == "hide":
            self.hidden_between = arguments[0]
            return None
        self.is_looking = name == "decode"
        try:
            return getattr(self.adapter, name)(*arguments)
        finally:
            self.is_looking = False


def _end_with(parent: int) -> None:
    """For a checker that was killed, and so could not clear up."""
    while os.getppid() == parent:
        time.sleep(0.5)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)


def serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    faulthandler.enable()
    if os.name == "posix":
        threading.Thread(target=_end_with, args=[os.getppid()], daemon=True).start()
    core = getattr(np, "_core", None) if np.__version__ >= "2" else np.core  # type: ignore[attr-defined, unused-ignore]
    kernels = getattr(getattr(core, "_multiarray_umath", None), "__cpu_dispatch__", [])
    wire.send(replies, {"value": list(kernels)})
    guest = Guest()
    while True:
        try:
            name, arguments = wire.receive(requests)
        except EOFError:
            os._exit(0)
        try:
            reply = {"value": guest.answer(name, arguments)}
        except BaseException as error:  # a Rust panic is no Exception
            reply = {"error": described(error)}
        wire.send(replies, reply)
