"""The process that runs jobs, and the handle by which the server talks to it.

Training steps are bound by Python's call overhead, so in a thread they would starve the pages
of the interpreter. Requests and replies are lines of JSON on the standard streams.
"""

import base64
import json
import os
import subprocess
import sys
import traceback
from collections.abc import Iterator
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any

from engine import records
from engine.errors import RatescopeError
from engine.training.jobs.job import Job, Update


class Worker:
    def __init__(self) -> None:
        # -P: a folder named `engine` in the user's working directory must not be imported.
        command = [sys.executable, "-P", "-m", __name__]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    @property
    def is_alive(self) -> bool:
        return self.process.poll() is None

    def run(self, job: Job) -> Iterator[Update]:
        assert self.process.stdin and self.process.stdout
        kind = f"{type(job).__module__}:{type(job).__name__}"
        with suppress(OSError, ValueError):  # a broken pipe or a torn line: the process is gone
            self.process.stdin.write(_line({"kind": kind, "fields": job.model_dump(mode="json")}))
            self.process.stdin.flush()
            for line in self.process.stdout:
                reply = json.loads(line)
                if "error" in reply:
                    raise RatescopeError(reply["error"])
                if "update" not in reply:
                    return
                yield records.loads(base64.b64decode(reply["update"]))
        self.kill()
        raise RatescopeError(
            "The training process ended unexpectedly, perhaps for lack of memory. Try again."
        )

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


def _replies(request: dict[str, Any]) -> Iterator[dict[str, Any]]:
    try:
        for update in resolve_name(request["kind"])(**request["fields"]).run():
            yield {"update": base64.b64encode(records.dumps(update)).decode()}
        yield {}
    except RatescopeError as error:
        yield {"error": str(error)}
    except Exception as error:
        traceback.print_exc()
        yield {"error": f"The job failed with {type(error).__name__}; the server's log has more."}


def _serve() -> None:
    import torch

    torch.set_num_threads(1)
    if hasattr(os, "nice"):
        os.nice(5)
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    # The server's death closes both pipes, which ends this process too.
    with suppress(BrokenPipeError, KeyboardInterrupt):
        for line in sys.stdin.buffer:
            for reply in _replies(json.loads(line)):
                replies.write(_line(reply))
                replies.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve()
