"""Trying every method on every device present, with results to paste into a bug report."""

import platform
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from itertools import permutations

import numpy as np
import torch

from engine import __version__, device
from engine.analysis.measure import evaluate
from engine.codecs.base import Codec
from engine.codecs.loading import load
from engine.codecs.registry import METHODS
from engine.sources.registry import named_source
from engine.training.fitting import train

_PACKAGES = ("torch", "numpy", "scipy", "constriction", "pillow", "streamlit")
_SAMPLES, _TOLERANCE = 5000, 1e-2


@dataclass(frozen=True)
class Result:
    what: str
    where: str
    is_ok: bool
    seconds: float
    detail: str

    def __str__(self) -> str:
        verdict = "ok" if self.is_ok else "FAILED"
        return f"{self.what:<22}{self.where:<16}{verdict:<8}{self.seconds:6.2f} s  {self.detail}"


def environment() -> list[str]:
    names = device.available_devices()
    if "cuda" in names:
        names[names.index("cuda")] += f" ({torch.cuda.get_device_name()}, {torch.version.cuda})"
    kernels = torch.backends.cpu.get_cpu_capability()
    return [
        f"ratescope {__version__}, Python {platform.python_version()}, {platform.platform()}",
        ", ".join(f"{name} {version(name)}" for name in _PACKAGES),
        f"devices: {', '.join(names)} ({kernels}, {torch.get_num_threads()} threads)",
        *filter(None, [device.idle_gpu()]),
    ]


def examine() -> Iterator[Result]:
    """Each device is named, so a failure is reported and not made good on the CPU."""
    names = device.available_devices()
    for method, entry in METHODS.items():
        x = named_source(entry.quick_source).held_out(_SAMPLES)
        codecs: dict[str, Codec] = {}
        for name in names:
            yield _timed(method, name, partial(_train_twice, method, name, x, codecs))
        for writer, reader in permutations(names, 2):
            if writer in codecs:
                yield _timed(
                    method, f"{writer} > {reader}", partial(_cross, codecs[writer], reader, x)
                )
    for name in names:
        yield _timed("ntc on digits, timed", name, partial(_train_digits, name))


def _timed(what: str, where: str, work: Callable[[], str]) -> Result:
    start = time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore"):  # runs this short may count as collapsed
            is_ok, detail = True, work()
    except Exception as error:  # any error of the device is reported
        first_line = str(error).strip().partition("\n")[0]
        is_ok, detail = False, f"{type(error).__name__}: {first_line[:300]}"
    return Result(what, where, is_ok, time.perf_counter() - start, detail)


def _train_twice(method: str, name: str, x: np.ndarray, codecs: dict[str, Codec]) -> str:
    source, settings = METHODS[method].quick_source, METHODS[method].quick
    codec, again = (train(source, method, device=name, **settings) for _ in range(2))
    codecs[name] = codec
    stream = codec.compress(x)
    decoded = codec.decompress(stream)
    if not np.array_equal(decoded, codec.decode_symbols(codec.symbols(x))):
        raise ValueError("the bytes do not decode to the encoder's symbols")
    if codec.to_bytes() != again.to_bytes():
        raise ValueError("the same seed gave two different codecs")
    error = "" if codec.representation_size else f", D = {np.mean((decoded - x) ** 2):.3g}"
    return f"{8 * len(stream) / len(x):.2f} bits{error}"


def _cross(codec: Codec, reader: str, x: np.ndarray) -> str:
    stream, other = codec.compress(x), load(codec.to_bytes(), reader)
    difference = float(np.abs(other.decompress(stream) - codec.decompress(stream)).max())
    if not difference <= _TOLERANCE:
        raise ValueError(f"the two decode the stream {difference:.3g} apart")
    return f"largest difference {difference:.1e}"


def _train_digits(name: str) -> str:
    """Work large enough for a GPU to be worth it, so that the times say whether it is."""
    codec = train("mnist", "ntc", 2000, device=name, steps=60, batch=256, latents=16)
    point = evaluate(codec, samples=200)
    return f"{point.rate:.1f} bits, D = {point.distortion:.3g}"
