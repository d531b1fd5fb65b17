"""Set up and start Ratescope: `python run.py [flags]`, or `python run.py test [pytest flags]`."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")


def python(*arguments: str) -> None:
    if status := subprocess.call([str(PYTHON), *arguments], cwd=ROOT):
        sys.exit(status)


def install(with_tests: bool) -> None:
    """Install what is needed, unless these very requirements were installed here before."""
    declared = b"".join(
        (ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml")
    )
    digest = hashlib.sha256(os.fsencode(ROOT) + declared).hexdigest()
    stamp = ENVIRONMENT / "installed.txt"
    wanted = f"{digest} test" if with_tests else digest
    if PYTHON.exists() and stamp.exists() and stamp.read_text("utf-8").startswith(wanted):
        return
    if not stamp.exists() or not PYTHON.exists():
        print("Creating .venv. The first start takes a few minutes.", flush=True)
        try:
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        except subprocess.CalledProcessError:
            sys.exit("Could not create .venv. On Debian or Ubuntu, install python3-venv first.")
    python("-m", "pip", "install", "-r", "requirements.txt", "-e", ".[test]" if with_tests else ".")
    stamp.write_text(wanted, "utf-8")


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file runs before any version is enforced
        sys.exit("Ratescope needs Python 3.11 or newer.")
    is_test = arguments[:1] == ["test"]
    install(is_test)
    if is_test:
        python("-m", "ruff", "check", ".")
        python("-m", "ruff", "format", "--check", ".")
        python("-m", "mypy")
        shared = ("--numprocesses=2", "--dist=loadgroup", "--no-loadscope-reorder")
        python("-m", "pytest", *shared, *arguments[1:])
        return
    command = [str(PROGRAMS / "ratescope"), *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
