"""A sweep in words and as a table, for the command and the page."""

import numpy as np

from engine.sweeps.results import Sweep, deviation


def _with_spread(values: np.ndarray) -> str:
    if np.isnan(values).any():
        return "–"
    if len(values) > 1:
        return f"{values.mean():.4g} ± {deviation(values):.2g}"
    return f"{values.mean():.4g}"


def table(sweep: Sweep) -> list[dict[str, str]]:
    """A row for each source, method and setting: the mean ± standard deviation over seeds."""
    return [
        {
            "source": source,
            "method": method,
            "setting": f"λ = {s.setting:g}" if s.control == "lam" else f"{s.setting:g} bits",
            "seeds": str(len(s.rates)),
            "R": _with_spread(s.rates),
            "D": _with_spread(s.distortions),
            "J": _with_spread(s.costs),
        }
        for (source, method), spreads in sweep.spreads().items()
        for s in spreads
    ]


def problems(sweep: Sweep) -> list[str]:
    found = [f"{failure.trial} failed: {failure.problem}" for failure in sweep.failures]
    found += [f"{point.trial}: {point.warning}" for point in sweep.points if point.warning]
    if (missing := sweep.planned - len(sweep.points) - len(sweep.failures)) > 0:
        named = f", such as {sweep.unfinished[0]}" if sweep.unfinished else ""
        found.append(
            f"{missing} of {sweep.planned} runs are not done{named}. The same command resumes, if "
            "its grid holds them."
        )
    return found
