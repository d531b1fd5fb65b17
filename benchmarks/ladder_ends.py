"""Train what Explore's button trains, at each source's default λ and both ends of its ladder.

python -m benchmarks.ladder_ends [SOURCE ...]

Every codec file must load, encode and decode, at the rate and distortion that the page shows.
With no source named, it takes each one, and each setting of its controls. That takes hours.
"""

import math
import sys
import time
import traceback
from collections.abc import Iterator

import numpy as np
import torch

import engine
from engine.codecs.registry import methods_of
from engine.entropy.bitstream import HEADER_BYTES
from engine.experiments.explore import Run, training_job
from engine.sources.base import Source
from engine.sources.registry import SOURCES


def variants(source: Source, settled: frozenset[str] = frozenset()) -> Iterator[Source]:
    """With one control moved, and with any that this brings up. Sliders go to their ends."""
    controls = source.controls()
    for control in (control for control in controls if control.field not in settled):
        options = control.options
        for value in (options[0], options[-1]) if len(options) > 8 else options:
            if value != getattr(source, control.field):
                moved = source.changed(**{control.field: value})
                yield moved
                yield from variants(moved, frozenset(control.field for control in controls))


def offered_sources() -> list[Source]:
    defaults = [kind() for kind in SOURCES.values()]
    return defaults + [moved for source in defaults for moved in variants(source)]


def stops(source: Source) -> dict[str, float]:
    ladder = source.ladder()
    return {"default": source.typical_lam(), "lowest": ladder[0], "highest": ladder[-1]}


def trained(source: Source, method: str, lam: float) -> Run:
    """The finished run, once its codec file has borne out the page's figures."""
    job = training_job(source, method, lam, device="cpu")
    run = job.final_result()
    assert isinstance(run, Run)
    assert run.codec_file is not None
    shown, content = run.portrait.measurement, run.codec_file.tobytes()
    x = source.held_out(shown.samples)
    stream = engine.load(content, "cpu").compress(x)
    decoded = engine.load(content, "cpu").decompress(stream)
    assert decoded.shape == x.shape
    assert len(stream) - HEADER_BYTES == shown.payload_bytes
    distortion = float(np.mean((decoded.astype(float) - x) ** 2))
    assert math.isclose(distortion, shown.distortion, rel_tol=1e-4), (distortion, shown.distortion)
    # Sending nothing, and decoding to the training samples' mean, is always possible.
    silence = lam * float(np.mean((x - source.training_samples(4000).mean(axis=0)) ** 2))
    assert shown.cost is not None
    assert shown.cost < 1.05 * silence, f"J = {shown.cost:.4g}, and {silence:.4g} with no bits"
    return run


def main() -> None:
    torch.set_num_threads(1)
    failures = 0
    for source in [engine.source(spec) for spec in sys.argv[1:]] or offered_sources():
        for method in methods_of("entropy-coded"):
            for stop, lam in stops(source).items():
                case, began = f"{source.spec} {method} at λ = {lam:g} ({stop})", time.process_time()
                try:
                    run = trained(source, method, lam)
                except Exception:
                    failures += 1
                    print(f"{case}: FAILED\n{traceback.format_exc()}", flush=True)
                    continue
                measured, taken = run.portrait.measurement, time.process_time() - began
                figures = f"R = {measured.rate:.3f}, J = {measured.cost:.4g}, {taken:.1f} s of CPU"
                print(f"{case}: {figures}. {run.warning or ''}", flush=True)
    sys.exit(f"{failures} failed." if failures else 0)


if __name__ == "__main__":
    main()
