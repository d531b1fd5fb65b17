"""A whole photograph or recording through a codec for its patches or frames, file to file."""

import io
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from engine.codecs.base import MAX_DECODED_BYTES, Codec
from engine.entropy import bitstream
from engine.entropy.bitstream import Layout
from engine.errors import DataError, SettingError
from engine.formats import media, tiles

SUFFIXES = {layout: ".png" for layout in Layout if layout >= Layout.PICTURE}
SUFFIXES[Layout.RECORDING] = ".wav"
_MAX_SIDE, _MAX_SAMPLE_RATE = 2**16 - 1, 768_000


def round_trip_whole(codec: Codec, whole: np.ndarray) -> np.ndarray:
    """A photograph or a recording of any size, through a codec for its pieces."""
    if codec.takes_any_size:
        return codec.decompress(codec.compress(whole[None]))[0]  # type: ignore[no-any-return, unused-ignore]
    return tiles.join(codec.decompress(codec.compress(tiles.cut(whole, codec.shape))), whole.shape)


def is_whole_file(name: str) -> bool:
    return name.lower().endswith(media.IMAGE_SUFFIXES + media.AUDIO_SUFFIXES)


def encode_file(codec: Codec, name: str, content: bytes, step: float = 1) -> bytes:
    """A stream that `codec.decompress` turns into an image or a recording of the same size."""
    if name.lower().endswith(media.AUDIO_SUFFIXES):
        whole, seed = media.parse_audio(content, name)
        if len(codec.shape) != 1:
            raise DataError(
                f"{name} is sound, but this codec takes samples of shape {codec.shape}."
            )
        layout, count = Layout.RECORDING, len(whole)
    elif codec.takes_any_size:
        return codec.compress(media.parse_image(content, name)[None], step=step)
    else:
        whole, seed = _as_the_codec_sees(codec, media.parse_image(content, name), name), 0
        layout, count = Layout.PICTURE, whole.shape[0] << 16 | whole.shape[1]
    if codec.representation_size:
        raise DataError("This codec decodes to a representation, so it cannot return a file.")
    pieces = bitstream.unpack(codec.compress(tiles.cut(whole, codec.shape), seed=seed, step=step))
    return bitstream.pack(
        replace(pieces, layout=layout, count=count, payload=bytes(pieces.payload))
    )


def _as_the_codec_sees(codec: Codec, pixels: np.ndarray, name: str) -> np.ndarray:
    if not codec.info.is_image:
        raise DataError(f"{name} is an image, but this codec takes samples of shape {codec.shape}.")
    if max(pixels.shape) > _MAX_SIDE:
        raise DataError(f"{name} has a side of more than {_MAX_SIDE:,} pixels.")
    if pixels.ndim == 3 and codec.shape[2:] != (3,):
        raise DataError(
            f"{name} is in colour, but this codec is for grey images. Convert it first."
        )
    return np.dstack([pixels] * codec.shape[2]) if pixels.ndim < len(codec.shape) else pixels


def require_writable(suffix: str) -> None:
    if suffix.lower() not in ("", ".npy", ".npz", *SUFFIXES.values()):
        raise SettingError(
            f"Cannot write {suffix} files. End the name in .npy, .npz, .png or .wav."
        )


def suffix_for(stream: bitstream.Stream) -> str:
    is_several = stream.layout >= Layout.COLOUR and stream.count != 1
    return ".npy" if is_several else SUFFIXES.get(stream.layout, ".npy")


def decode_to_file(
    codec: Codec,
    data: bytes,
    suffix: str,
    decoder: str | None = None,
    max_bytes: int = MAX_DECODED_BYTES,
    progress: Callable[[float], object] | None = None,
) -> bytes:
    stream, suffix = bitstream.unpack(data), suffix.lower()
    suited = suffix_for(stream)
    if suffix in SUFFIXES.values() and suffix != suited:
        raise DataError(f"This stream was not made from such a file. Decode it to {suited}.")
    watched: dict[str, Any] = {"progress": progress} if codec.takes_any_size else {}
    decoded, buffer = codec.decompress(data, decoder, max_bytes=max_bytes, **watched), io.BytesIO()
    if suffix in SUFFIXES.values() and (
        decoded.size == 0 or (suffix == ".wav" and not 0 < stream.seed <= _MAX_SAMPLE_RATE)
    ):
        raise DataError("The bitstream is damaged: its size or sample rate is impossible.")
    if suffix == ".png":
        return media.png_file(decoded[0] if codec.takes_any_size else decoded)
    if suffix == ".wav":
        return media.wav_file(decoded, stream.seed)
    if suffix == ".npz":
        np.savez_compressed(buffer, x=decoded)
    else:
        np.save(buffer, decoded)
    return buffer.getvalue()
