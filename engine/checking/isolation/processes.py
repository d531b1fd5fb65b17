"""Where the user's model runs: in a process of its own, or as a last resort in this one."""

import copy
import os
import platform
import secrets
import shutil
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count, islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

import psutil

from engine.checking.isolation import guest
from engine.checking.isolation.guest import wire
from engine.checking.isolation.guest.adapter import Adapter, described
from engine.errors import SettingError

_MOST_LINKS = 5000
_HASH_SEEDS = count(1001)
_START_UP = 20  # seconds, beyond the timeout, for importing PyTorch
# Whatever their code prints goes to the log, and cannot be taken for a reply.
_START = """
import os, sys, types
del sys.path[0]
requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
package = sys.modules["ratescope_guest"] = types.ModuleType("ratescope_guest")
package.__path__ = [sys.argv.pop()]
from ratescope_guest.serving import serve
serve(requests, replies)
"""


class CodecError(Exception):
    """Whatever the user's code did in place of answering."""

    is_on_return = False
    """Whether it took the samples, and then failed to give them back."""
    given = ""
    """The type and the shape of what the code was given."""
    decoded: Any = None
    """What came back, if the fault is in that."""

    def __init__(self, kind: str, message: str, is_refusal: bool = False) -> None:
        super().__init__(f"{kind}: {message}".rstrip(". :"))
        self.kind, self.message, self.is_refusal = kind, message, is_refusal

    @property
    def is_timeout(self) -> bool:
        return self.kind == "Out of time"

    @property
    def is_fatal(self) -> bool:
        return self.is_timeout or self.kind == "Crash"


class InProcess:
    """In this process, where nothing protects the check from a crash or a hang."""

    def __init__(self, recipe: Mapping[str, Any]) -> None:
        self.recipe = self._untouched = dict(recipe)
        self._adapter: Adapter | None = None

    def call(self, name: str, *arguments: Any) -> Any:
        try:
            if self._adapter is None:
                self._adapter = Adapter(self.recipe)
            return None if name == "hide" else getattr(self._adapter, name)(*arguments)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # a Rust panic is no Exception
            raise CodecError(**described(error)) from None

    def another(self, device: str | None = None, other_kernels: bool = False) -> "InProcess | None":
        if other_kernels:
            return None
        try:
            other = InProcess(copy.deepcopy(self._untouched) | _on(device))
        except Exception:  # copying can raise anything
            return None
        other._untouched = self._untouched
        return other

    def close(self) -> None:
        pass


class Subprocess:
    """In a new process, with folders and a hash seed of its own. One that dies is started again."""

    def __init__(
        self,
        recipe: Mapping[str, Any],
        python: Path | None = None,
        timeout: float = 300,
        other_kernels: bool = False,
        numpy_kernels: Sequence[str] = (),
    ) -> None:
        self.recipe, self.python, self.timeout = dict(recipe), python, timeout
        self._variables = _other_kernels(numpy_kernels) if other_kernels else {}
        self._kernels: Sequence[str] = ()
        self._start()

    def _start(self) -> None:
        folder, token = Path(tempfile.mkdtemp(prefix="ratescope-")), secrets.token_hex(8)
        self._log, self._description = folder / "log", None
        variables = _own_folders(folder) | self._variables | {"RATESCOPE_GUEST": token}
        variables["PYTHONHASHSEED"] = str(next(_HASH_SEEDS))
        try:
            with self._log.open("wb") as log:
                self._process = subprocess.Popen(
                    [_interpreter(self.python), "-c", _START, *guest.__path__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    cwd=variables["PWD"],
                    env=os.environ | variables,
                    start_new_session=True,
                )
        except (OSError, SettingError) as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise SettingError(f"Cannot run {self.python} as Python: {error}") from None
        self._end = weakref.finalize(self, _end, self._process, token, folder)
        self._requests: SimpleQueue[Any] = SimpleQueue()
        self._replies: SimpleQueue[Any] = SimpleQueue()
        path = [variables["PWD"]] if "target" in self.recipe else []
        if self.python is None:
            path += [os.path.abspath(entry) for entry in sys.path]  # noqa: PTH100
        self._requests.put(("build", [self.recipe | {"path": path}]))
        pipes = (self._process.stdin, self._process.stdout, self._requests, self._replies)
        threading.Thread(target=_converse, args=pipes, daemon=True).start()

    def call(self, name: str, *arguments: Any) -> Any:
        if not self._end.alive:
            self._start()
        if self._description is None:
            try:
                self._kernels = self._reply(self.timeout + _START_UP)
            except CodecError as error:
                raise SettingError(f"That Python must start and have NumPy. {error}.") from None
            try:
                self._description = self._reply(self.timeout + _START_UP)
            except CodecError:
                self.close()
                raise
        if name == "describe":
            return self._description
        self._requests.put((name, list(arguments)))
        return self._reply(self.timeout)

    def _reply(self, seconds: float) -> Any:
        try:
            reply = self._replies.get(timeout=seconds)
        except Empty:
            self.close()
            raise CodecError("Out of time", f"no answer came within {seconds:g} s") from None
        if reply is None:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(2)
            status, lines = self._process.returncode, _last_lines(self._log)
            self.close()
            last = next((line for line in lines if line.startswith("Fatal")), "".join(lines[-1:]))
            raise CodecError("Crash", f"its process ended with status {status}. {last[:200]}")
        if "error" in reply:
            raise CodecError(**reply["error"])
        return reply["value"]

    def another(self, device: str | None = None, other_kernels: bool = False) -> "Subprocess":
        recipe = self.recipe | _on(device)
        return Subprocess(recipe, self.python, self.timeout, other_kernels, self._kernels)

    def close(self) -> None:
        self._requests.put(None)
        self._end()


def _on(device: str | None) -> dict[str, str]:
    return {"device": device} if device else {}


def _last_lines(log: Path) -> list[str]:
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - 20_000, 0))
        return file.read().decode(errors="replace").strip().splitlines()


def _converse(
    requests: IO[bytes], replies: IO[bytes], asked: SimpleQueue[Any], answers: SimpleQueue[Any]
) -> None:
    """In a thread, since either pipe can block for as long as their code hangs."""
    with suppress(Exception), requests, replies:
        answers.put(wire.receive(replies))
        while request := asked.get():
            wire.send(requests, request)
            answers.put(wire.receive(replies))
    answers.put(None)


def _interpreter(python: Path | None) -> str:
    """From a program, or an environment's folder. A link is not followed: it would lead outside."""
    if python is None:
        return sys.executable
    # What is here comes before the PATH, on which `env` is another program.
    if python.is_dir():
        inside = ("bin/python", "Scripts/python.exe", "python", "python.exe")
        places = [python.absolute() / name for name in inside]
    else:
        places = [python.absolute(), *([python] if python.name.startswith(("py", "ipy")) else [])]
    for place in places:
        if found := shutil.which(str(place)):
            return str(Path(found).absolute())
    raise SettingError("there is no such program or environment.")


def _other_kernels(numpy_kernels: Sequence[str]) -> dict[str, str]:
    """Stands in for an older processor with another number of cores."""
    is_single = os.environ.get("OMP_NUM_THREADS", str(psutil.cpu_count(logical=False))) == "1"
    variables = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS"), "2" if is_single else "1")
    variables |= {"ATEN_CPU_CAPABILITY": "default", "ONEDNN_MAX_CPU_ISA": "SSE41"}
    variables |= {"MKL_CBWR": "COMPATIBLE", "NPY_DISABLE_CPU_FEATURES": " ".join(numpy_kernels)}
    if platform.machine().lower() in ("x86_64", "amd64"):
        variables["OPENBLAS_CORETYPE"] = "Nehalem"
    return variables


def _mirrored(real: Path, mirror: Path, apart: str = "") -> str:
    """A new folder with links to what `real` holds now, so that weights are still found.

    Where links cannot be made it is `real` itself, and the guest still hides what is written there.
    """
    try:
        mirror.mkdir()
        entries = list(islice(real.iterdir(), _MOST_LINKS + 1)) if real.is_dir() else []
        if len(entries) > _MOST_LINKS:
            return str(real)
        for entry in entries:
            if entry.name != apart:
                (mirror / entry.name).symlink_to(entry, entry.is_dir())
    except OSError:
        return str(real)
    return str(mirror)


def _own_folders(folder: Path) -> dict[str, str]:
    (folder / "tmp").mkdir()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder / "tmp")) | {
        "PWD": _mirrored(Path.cwd(), folder / "work"),
        "HOME": _mirrored(Path.home(), folder / "home", apart=".cache"),
        "XDG_CACHE_HOME": _mirrored(cache, folder / "home" / ".cache"),
    }


def _end(process: "subprocess.Popen[bytes]", token: str, folder: Path) -> None:
    """Processes that their code detached are known by the token in their environment."""
    family: list[Any] = []
    with suppress(psutil.Error):
        family += psutil.Process(process.pid).children(True) if process.poll() is None else []
    process.kill()
    process.wait()
    for other in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if other.environ().get("RATESCOPE_GUEST") == token:
                family.append(other)
    for member in family:
        with suppress(psutil.Error):
            member.kill()
    shutil.rmtree(folder, ignore_errors=True)
