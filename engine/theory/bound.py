"""A rate–distortion curve to hold measured points against."""

from dataclasses import dataclass

import numpy as np

from engine.records import Record


@dataclass(frozen=True)
class Bound(Record):
    label: str
    distortion: np.ndarray
    """Squared error per dimension, ascending."""
    rate: np.ndarray
    """Bits per sample."""
    is_limit: bool = True
    """False for a curve that is only a yardstick, which a good codec may beat."""
    binds: str = "codec"
    """What cannot cross it, if it is a limit."""

    def rate_at(self, distortion: float) -> float | None:
        """The curve's rate at `distortion`, or None below the range it was computed for."""
        if len(self.distortion) == 0 or distortion < self.distortion[0]:
            return None
        # Rate is nearly linear in log D, so interpolating there adds the least error.
        return float(np.interp(np.log(distortion), np.log(self.distortion), self.rate))

    def shortfall(self, rate: float, distortion: float, spread: float, count: int) -> float | None:
        """How far a point is below the curve; None if the luck of its samples can explain that.

        `spread` is the standard deviation of the squared errors of the `count` samples.
        """
        root = count**0.5
        least = self.rate_at(max(distortion + 4 * spread / root, self.distortion[0]))
        return least - rate if least is not None and rate < least - 0.02 - 8 / root else None
