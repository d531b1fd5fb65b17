"""The process that runs jobs, and the handle by which the server talks to it.

Training steps are bound by Python's call overhead, so in a thread they would starve the pages
of the interpreter. Requests and replies are lines of JSON on the standard streams, and an empty
request cancels the job in hand.
"""

import base64
import json
import os
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import suppress
from pkgutil import resolve_name
from queue import SimpleQueue
from typing import Any

from engine import records
from engine.errors import RatescopeError
from engine.training.jobs.job import Job, Update

_GRACE = 4  # seconds


class Worker:
    def __init__(self) -> None:
        # -P: a folder named `engine` in the user's working directory must not be imported.
        command = [sys.executable, "-P", "-m", __name__]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._is_idle = threading.Event()

    @property
    def is_alive(self) -> bool:
        return self.process.poll() is None

    def start(self, job: Job) -> None:
        self._is_idle = threading.Event()
        kind = f"{type(job).__module__}:{type(job).__name__}"
        self._send({"kind": kind, "fields": job.model_dump(mode="json")})

    def updates(self) -> Iterator[Update | None]:
        """Those of the job that was started. If it was cancelled, the last is None."""
        assert self.process.stdout
        with suppress(OSError, ValueError):  # a broken pipe or a torn line: the process is gone
            for line in self.process.stdout:
                reply = json.loads(line)
                if "update" in reply:
                    yield records.loads(base64.b64decode(reply["update"]))
                    continue
                self._is_idle.set()
                if "error" in reply:
                    raise RatescopeError(reply["error"])
                if "cancelled" in reply:
                    yield None
                return
        self.kill()
        raise RatescopeError(
            "The training process ended unexpectedly, perhaps for lack of memory. Try again."
        )

    def cancel(self) -> None:
        """Ask the job to end, which spares loading PyTorch again; failing that, kill it."""
        self._send({})
        threading.Thread(target=self._kill_unless, args=[self._is_idle], daemon=True).start()

    def _kill_unless(self, is_idle: threading.Event) -> None:
        if not is_idle.wait(_GRACE):
            self.kill()

    def _send(self, message: dict[str, Any]) -> None:
        assert self.process.stdin
        with suppress(OSError, ValueError):  # `updates` reports a process that is gone
            self.process.stdin.write(_line(message))
            self.process.stdin.flush()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        self.kill()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()


def _line(message: dict[str, Any]) -> bytes:
    return json.dumps(message).encode() + b"\n"


def _replies(request: dict[str, Any], is_cancelled: threading.Event) -> Iterator[dict[str, Any]]:
    try:
        for update in resolve_name(request["kind"])(**request["fields"]).run():
            yield {"update": base64.b64encode(records.dumps(update)).decode()}
            if is_cancelled.is_set():
                yield {"cancelled": True}
                return
        yield {}
    except RatescopeError as error:
        yield {"error": str(error)}
    except Exception as error:
        traceback.print_exc()
        yield {"error": f"The job failed with {type(error).__name__}; the server's log has more."}


def _listen(requests: "SimpleQueue[tuple[dict[str, Any], threading.Event]]") -> None:
    is_cancelled = threading.Event()
    for request in map(json.loads, sys.stdin.buffer):
        if request:
            is_cancelled = threading.Event()
            requests.put((request, is_cancelled))
        else:
            is_cancelled.set()
    os._exit(0)  # the server has ended, and closed the pipe


def _serve() -> None:
    if hasattr(os, "nice"):
        os.nice(5)
    import torch

    import engine.training.fitting  # noqa: F401 - most jobs need it, and nobody is waiting yet

    torch.set_num_threads(1)
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    requests: SimpleQueue[tuple[dict[str, Any], threading.Event]] = SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    with suppress(BrokenPipeError, KeyboardInterrupt):
        while True:
            for reply in _replies(*requests.get()):
                replies.write(_line(reply))
                replies.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve()
