"""Opus as a rival, through libsndfile.

Only its packets are counted. The Ogg container adds most of a kilobyte, which would swamp a short
clip, and a learned codec's rate does not include one either.
"""

import io
from collections.abc import Iterator

import numpy as np
from scipy.signal import resample_poly

BIT_RATES = (6, 10, 16, 32, 64, 128)
"""In kbit/s for each channel."""
_LEAST, _MOST = 6, 256  # what libsndfile's levels 1 and 0 ask for
_SAMPLE_RATES = (8000, 12_000, 16_000, 24_000, 48_000)
_PAGE_HEADER, _HEADER_PACKETS = 27, 2


def is_available() -> bool:
    import soundfile

    return "OPUS" in soundfile.available_subtypes("OGG")


def setting() -> str:
    import soundfile

    return (
        f"libsndfile {soundfile.__libsndfile_version__}, variable bit rate. Only its packets are "
        "counted, and not the Ogg container, which would swamp a short clip"
    )


def _packet_sizes(file: bytes) -> Iterator[int]:
    """Each page lists its segments' sizes, and one below 255 ends a packet (RFC 3533)."""
    at = size = 0
    while at < len(file):
        table = at + _PAGE_HEADER
        segments = file[table : table + file[table - 1]]
        at = table + len(segments) + sum(segments)
        for segment in segments:
            size += segment
            if segment < 255:
                yield size
                size = 0


def payload_bits(file: bytes) -> int:
    return 8 * sum(list(_packet_sizes(file))[_HEADER_PACKETS:])


def as_file(sound: np.ndarray, rate: int, kbits: float) -> bytes:
    """`sound` is (channels, length), and `kbits` is for each channel."""
    import soundfile

    own = next((one for one in _SAMPLE_RATES if one >= rate), _SAMPLE_RATES[-1])
    level = float(np.clip((_MOST - kbits) / (_MOST - _LEAST), 0, 1))
    frames, file = resample_poly(sound.T, own, rate), io.BytesIO()
    soundfile.write(file, frames, own, "OPUS", format="OGG", compression_level=level)
    return file.getvalue()


def round_trip(sound: np.ndarray, rate: int, kbits: float) -> tuple[np.ndarray, int]:
    """What comes back, lined up and at the same sample rate, and the bits."""
    import soundfile

    peak = max(float(np.abs(sound).max()), 1)
    file = as_file(sound / peak, rate, kbits)
    frames, own = soundfile.read(io.BytesIO(file), dtype="float32", always_2d=True)
    back = peak * resample_poly(frames, rate, own).T[:, : sound.shape[1]]
    return np.pad(back, [(0, 0), (0, sound.shape[1] - back.shape[1])]), payload_bits(file)


def nearest(sound: np.ndarray, rate: int, kbits: float) -> tuple[np.ndarray, int]:
    """At about `kbits` for all channels. Opus misses what it is asked for, so it is asked twice."""
    wanted, asked = 1000 * kbits * sound.shape[1] / rate, kbits / len(sound)
    first = round_trip(sound, rate, asked)
    second = round_trip(sound, rate, asked * wanted / max(first[1], 1))
    return min(first, second, key=lambda one: abs(one[1] - wanted))
