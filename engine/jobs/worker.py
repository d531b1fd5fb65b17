"""The process that runs jobs, and the handle by which the server talks to it.

Training steps are bound by Python's call overhead, so in a thread they would starve the pages
of the interpreter. A request is JSON, and an empty one cancels the job in hand. A reply is an
`Update`, or JSON that says how the job ended.
"""

import base64
import json
import os
import secrets
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, Listener
from pathlib import Path
from pkgutil import resolve_name
from queue import SimpleQueue
from typing import Any

from engine import records
from engine.errors import RatescopeError
from engine.formats import limits
from engine.jobs.job import Job, Update
from engine.records import Record

_GRACE = 4  # seconds
_ENDED = "The training process ended unexpectedly, perhaps for lack of memory. Try again."
# Not the standard streams: on Windows, importing NumPy hangs while a thread is reading stdin
# (NumPy issue 24290). The engine's folder is passed on, since it may not be installed.
_START = f"""
import os, sys
from multiprocessing.connection import Client
print(flush=True)
os.dup2(2, 1)
channel = Client(sys.argv[1], authkey=os.environ.pop("RATESCOPE_WORKER_KEY").encode())
if sys.argv[2] not in sys.path:
    sys.path.insert(0, sys.argv[2])
from {__name__} import serve
serve(channel)
"""


class Worker:
    def __init__(self) -> None:
        key, home = secrets.token_hex(), Path(__file__).resolve().parents[2]
        with Listener(authkey=key.encode()) as listener:
            # -P: a folder named `engine` in the user's working directory must not be imported.
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(listener.address), str(home)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                env=os.environ | {"RATESCOPE_WORKER_KEY": key},
            )
            assert self.process.stdout
            with self.process.stdout as greeting:
                # Waiting for a process that could not start would never end.
                self._channel = listener.accept() if greeting.readline() else None
        self._is_idle = threading.Event()

    @property
    def is_alive(self) -> bool:
        return self.process.poll() is None

    def start(self, job: Job, is_rehearsal: bool = False, earlier: Record | None = None) -> None:
        """A rehearsal sends nothing back. It only loads what such a job needs.

        With `earlier`, a result so far, the job goes on from there.
        """
        self._is_idle = threading.Event()
        kind = f"{type(job).__module__}:{type(job).__name__}"
        request = {"kind": kind, "fields": job.model_dump(mode="json"), "silent": is_rehearsal}
        if earlier:
            request["earlier"] = base64.b64encode(records.dumps(earlier, compress=False)).decode()
        self._send(request)

    def updates(self) -> Iterator[Update | None]:
        """Those of the job that was started. If it was cancelled, the last is None."""
        with suppress(OSError, EOFError):  # the process is gone
            while self._channel:
                reply = self._channel.recv_bytes()
                if not reply.startswith(b"{"):
                    yield records.loads(reply)
                    continue
                self._is_idle.set()
                ending = json.loads(reply)
                if "error" in ending:
                    raise RatescopeError(ending["error"])
                if "cancelled" in ending:
                    yield None
                return
        self.kill()
        raise RatescopeError(_ENDED)

    def cancel(self) -> None:
        """Ask the job to end, which spares loading PyTorch again; failing that, kill it."""
        self._send({})
        threading.Thread(target=self._kill_unless, args=[self._is_idle], daemon=True).start()

    def _kill_unless(self, is_idle: threading.Event) -> None:
        if not is_idle.wait(_GRACE):
            self.kill()

    def _send(self, message: dict[str, Any]) -> None:
        with suppress(OSError):  # `updates` reports a process that is gone
            if self._channel:
                self._channel.send_bytes(_json(message))

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        self.kill()
        if self._channel:
            self._channel.close()


def _json(message: dict[str, Any]) -> bytes:
    return json.dumps(message).encode()


def _replies(request: dict[str, Any], is_cancelled: threading.Event) -> Iterator[bytes]:
    try:
        job, earlier = resolve_name(request["kind"])(**request["fields"]), None
        if "earlier" in request:
            earlier = records.loads(base64.b64decode(request["earlier"]))
        for update in job.placed_run(earlier):
            yield records.dumps(update, compress=False)
            if is_cancelled.is_set():
                yield _json({"cancelled": True})
                return
        yield _json({})
    except RatescopeError as error:
        yield _json({"error": str(error)})
    except Exception as error:
        traceback.print_exc()
        problem = f"The job failed with {type(error).__name__}; the server's log has more."
        yield _json({"error": problem})


def _listen(channel: Connection, requests: "SimpleQueue[Any]") -> None:
    is_cancelled, is_rehearsal = threading.Event(), False
    with suppress(OSError, EOFError):
        while True:
            request = json.loads(channel.recv_bytes())
            if not request or is_rehearsal:  # a rehearsal gives way to any real job
                is_cancelled.set()
            if request:
                is_cancelled, is_rehearsal = threading.Event(), request["silent"]
                requests.put((request, is_cancelled))
    os._exit(0)  # the server has ended


def serve(channel: Connection) -> None:
    requests: SimpleQueue[tuple[dict[str, Any], threading.Event]] = SimpleQueue()
    threading.Thread(target=_listen, args=[channel, requests], daemon=True).start()
    with suppress(OSError, KeyboardInterrupt), limits.within(limits.ON_PAGES):
        import torch

        torch.set_num_threads(1)
        while True:
            request, is_cancelled = requests.get()
            for reply in _replies(request, is_cancelled):
                if not request["silent"]:
                    channel.send_bytes(reply)
    os._exit(0)
