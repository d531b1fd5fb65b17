"""What vectors and weights share: both are scored in bits a value and SNR, among quantizers."""

from collections.abc import Sequence

import numpy as np

from engine.analysis.fidelity import psnr
from engine.checking.kinds.base import DataKind
from engine.checking.kinds.data import Score


def per_value(streams: Sequence[Score], field: str) -> float:
    weights = [score.values for score in streams]
    return float(np.average([getattr(score, field) for score in streams], weights=weights))


class Quantized(DataKind):
    rate_unit, is_charted_alone = "bits a value", True

    @property
    def axes(self) -> tuple[str, str]:
        return "Bits a value", "Signal-to-noise ratio, SNR (dB)"

    def place(self, streams: Sequence[Score]) -> tuple[float, float]:
        bits = sum(score.bits for score in streams) / sum(score.values for score in streams)
        return bits, psnr(per_value(streams, "error")) - psnr(per_value(streams, "power"))

    def scores(self, streams: Sequence[Score]) -> dict[str, float]:
        bits, snr = self.place(streams)
        return {"bits-per-value": bits, "snr": snr, "distortion": per_value(streams, "error")}

    def worded(self, quality: float) -> str:
        return f"{quality:.2f} dB"
