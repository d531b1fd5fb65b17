"""One run of the benchmark: a codec, and the data to check it on."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Case(NamedTuple):
    kind: str  # "images", "audio", "vectors" or "weights"
    codec_name: str
    content_name: str
    make: Callable[[], Any]  # builds the codec, and trains it if it needs that
    data: Any  # as `content` gives it
    fault: str = ""  # what is wrong, in a few words; empty for a real codec
