"""How a codec is to be checked. docs/checking.md explains each option."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from engine.analysis.metrics import MetricName
from engine.settings import Settings

Range = Literal["0-1", "pm1", "0-255", "uint8"]
RANGES: dict[Range, tuple[float, float]] = {
    "0-1": (0, 1),
    "pm1": (-1, 1),
    "0-255": (0, 255),
    "uint8": (0, 255),
}
Kind = Literal["image", "recording", "array", "volume", "vector", "weights"]


class Conventions(Settings):
    """What the model takes and gives. The check itself holds images as (n, h, w, RGB) in [0, 1]."""

    range: Range = "0-1"
    output_range: Range | None = None
    channels: Literal["rgb", "bgr"] = "rgb"
    layout: Literal["hwc", "chw"] | None = None
    tensors: bool | None = None
    """This and the layout follow the model's style, unless they are given."""
    grey: bool = False
    stride: int = Field(default=1, ge=1, le=2**16)
    crop: int | None = Field(default=None, ge=1)
    frame: int | None = Field(default=None, ge=2)
    sample_rate: int | None = Field(default=None, ge=1000, le=384_000)
    audio_channels: int | None = Field(default=None, ge=1, le=8)
    """Recordings are brought to this and to the sample rate. A model may state both itself."""


class Options(Conventions):
    python: Path | None = None
    isolate: bool = True
    timeout: float = Field(default=300, gt=0)
    """Seconds for one call of the user's code."""
    limit: int | None = Field(default=None, ge=1)
    kind: Kind | None = None
    tensor: str | tuple[str, ...] = ()
    """Names or patterns of a network's tensors."""
    lam: float | None = Field(default=None, gt=0)
    arguments: dict[str, Any] = Field(default_factory=dict)
    sweep: dict[str, tuple[Any, ...]] = Field(default_factory=dict, max_length=1)
    checkpoint: Path | tuple[Path, ...] = ()
    curves: tuple[Path, ...] = ()
    join: bool = False
    """Whether different codecs make one curve."""
    baselines: bool = True
    score: MetricName = "psnr"


def as_flags(changes: dict[str, Any]) -> str:
    """Options as they are typed."""
    flags = []
    for name, value in changes.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            flags.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            flags.append(f"--{flag} {value}")
    return " ".join(flags)
