"""Set up and start Ratescope: `python run.py [flags]`, or `python run.py test [pytest flags]`.

`test --thorough` adds the exhaustive tests.
`--torch BUILD` chooses PyTorch's build, such as cpu or cu126. It is remembered.
"""

from __future__ import annotations  # so that an old Python gets as far as being told so

import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
import time
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
STAMP, BUILD = ENVIRONMENT / "installed.txt", ENVIRONMENT / "torch-build.txt"
TORCH_INDEX = "https://download.pytorch.org/whl/"
USUAL_BUILD = "pypi"


def python(*arguments: str) -> None:
    if status := subprocess.call([str(PYTHON), *arguments], cwd=ROOT):
        sys.exit(status)


def obstacle(version: tuple[int, int], system: str, machine: str) -> str:
    """Why the pinned packages cannot be installed here, with the way out; or nothing."""
    if version < (3, 11):
        return "Ratescope needs Python 3.11 to 3.14, so install one of those from python.org."
    if version > (3, 14):
        return (
            "Ratescope's entropy coder, constriction 0.5.0, has no build for this Python, so run "
            "this file with Python 3.11 to 3.14, such as `python3.14 run.py`."
        )
    if (system, machine) == ("darwin", "x86_64"):
        return (
            "PyTorch has no build for Intel Macs, so use an arm64 Python if this Mac has Apple "
            "silicon, or else run Ratescope on Linux, in a container or a virtual machine."
        )
    return ""


def split_build(arguments: list[str]) -> tuple[str, list[str]]:
    """The build that `--torch` names, or the one installed last; and the other arguments."""
    words = [word for one in arguments for word in re.split(r"(?<=^--torch)=", one)]
    if "--torch" not in words:
        return BUILD.read_text("utf-8") if BUILD.exists() else USUAL_BUILD, arguments
    at = words.index("--torch")
    build = "".join(words[at + 1 : at + 2])
    if not re.fullmatch(rf"{USUAL_BUILD}|cpu|cu\d+|rocm[\d.]+", build):
        sys.exit(f"Give --torch a build: {USUAL_BUILD}, cpu, or one for a GPU, such as cu126.")
    return build, words[:at] + words[at + 2 :]


def announcement(build: str, system: str, has_nvidia: bool) -> str:
    """What is about to be downloaded, unless pip has it already."""
    if build != USUAL_BUILD and system != "darwin":
        size = "about 200 MB" if build == "cpu" else "several gigabytes"
        torch = f"PyTorch's {build} build from {TORCH_INDEX}{build} ({size})."
    elif system == "linux":
        torch = "PyPI's PyTorch, which brings CUDA 13 with it (several gigabytes). "
        if has_nvidia:
            torch += "For a V100 or an older card, stop now and add `--torch cu126`."
        else:
            torch += "No NVIDIA GPU was found, so to save that, stop now and add `--torch cpu`."
    else:
        torch = "PyPI's PyTorch (up to 200 MB)."
        if has_nvidia:
            torch += " It cannot use your NVIDIA GPU; for that, stop now and add `--torch cu126`."
    return f"This downloads about 400 MB of packages, and {torch}"


def install_torch(build: str) -> None:
    """Before the rest, whose pinned version any build satisfies."""
    pin = re.findall(r"^torch==\S+", (ROOT / "requirements.txt").read_text("utf-8"), re.MULTILINE)
    if STAMP.exists() and build != split_build([])[0]:
        python("-m", "pip", "uninstall", "--yes", "torch")
        STAMP.write_text("", "utf-8")
    if build != USUAL_BUILD and sys.platform != "darwin":  # a Mac has only one build
        python("-m", "pip", "install", *pin, "--index-url", TORCH_INDEX + build)
    BUILD.write_text(build, "utf-8")


def install(with_tests: bool, build: str = USUAL_BUILD) -> None:
    """Install what is needed, unless these very requirements were installed here before."""
    declared = b"".join(
        (ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml")
    )
    digest = hashlib.sha256(os.fsencode(ROOT) + declared + build.encode()).hexdigest()
    wanted = f"{digest} test" if with_tests else digest
    if PYTHON.exists() and STAMP.exists() and STAMP.read_text("utf-8").startswith(wanted):
        return
    is_new = not STAMP.exists() or not PYTHON.exists()
    if is_new or build != split_build([])[0]:
        print(announcement(build, sys.platform, bool(shutil.which("nvidia-smi"))), flush=True)
    if is_new:
        print("Creating .venv. The first start takes a few minutes.", flush=True)
        try:
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        except subprocess.CalledProcessError:
            sys.exit("Could not create .venv. On Debian or Ubuntu, install python3-venv first.")
    install_torch(build)
    python("-m", "pip", "install", "-r", "requirements.txt", "-e", ".[test]" if with_tests else ".")
    STAMP.write_text(wanted, "utf-8")


def test(flags: list[str]) -> None:
    began = time.monotonic()
    python("-m", "ruff", "check", ".")
    python("-m", "ruff", "format", "--check", ".")
    shared = ("--numprocesses=2", "--dist=loadgroup", "--no-loadscope-reorder", "--durations=10")
    # mypy uses one core, so the tests start beside it.
    with subprocess.Popen([str(PYTHON), "-m", "mypy"], cwd=ROOT) as types:
        status = subprocess.call([str(PYTHON), "-m", "pytest", *shared, *flags], cwd=ROOT)
    minutes, seconds = divmod(round(time.monotonic() - began), 60)
    print(f"Lint, types and tests took {minutes} min {seconds} s.")
    if types.returncode:
        sys.exit("mypy found errors, which are printed above the tests' results.")
    sys.exit(status)


def main(arguments: list[str]) -> None:
    if problem := obstacle(sys.version_info[:2], sys.platform, platform.machine()):
        sys.exit(problem)
    build, arguments = split_build(arguments)
    is_test = arguments[:1] == ["test"]
    install(is_test, build)
    if is_test:
        test(arguments[1:])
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
