"""A user's file through a codec and back, in the form that it came in."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from engine.codecs import matching
from engine.codecs.base import MAX_DECODED_BYTES, Codec
from engine.codecs.photographs.base import MAX_SIDE, ImageCodec
from engine.entropy import bitstream
from engine.entropy.bitstream import Layout
from engine.errors import DataError, SettingError
from engine.formats import media, tiles
from engine.formats.collection import tell as tell
from engine.formats.form import MAX_SAMPLE_RATE, About
from engine.formats.images import deep
from engine.formats.kinds import kind_of
from engine.formats.text_tables import TABLE_SUFFIXES, table_file

SUFFIXES = {layout: ".png" for layout in Layout if layout >= Layout.PICTURE}
SUFFIXES[Layout.RECORDING] = ".wav"
_ARRAY_SUFFIXES = (".npy", ".npz")
Compress = Callable[[np.ndarray], bytes]


@dataclass(frozen=True)
class Encoded:
    stream: bytes
    notes: tuple[str, ...] = ()
    """What was changed to suit the codec, or left out."""


def round_trip_whole(codec: Codec, whole: np.ndarray) -> np.ndarray:
    """A photograph or a recording of any size, through a codec for its pieces."""
    return codec.round_trip_whole(whole)


def is_whole_file(name: str, content: bytes = b"") -> bool:
    """Whether it is one image or one recording."""
    return kind_of(content, name) in ("image", "recording")


def encode_file(codec: Codec, name: str, content: bytes, step: float = 1) -> bytes:
    """A stream that `decode_to_file` turns into a file of the same form."""
    found = encoded(codec, name, content, step)
    tell(found.notes)
    return found.stream


def encoded(
    codec: Codec, name: str, content: bytes, step: float = 1, compress: Compress | None = None
) -> Encoded:
    """A codec for whole images uses `compress` on the image, if that is given."""
    if not is_whole_file(name, content):
        return of_samples(codec, matching.read_for(codec, [(name, content)]), step=step)
    if codec.representation_size:
        raise DataError("This codec decodes to a representation, so it cannot return a file.")
    if kind_of(content, name) == "recording":
        stream, notes = _of_recording(codec, name, content, step)
    else:
        stream, notes = _of_image(codec, name, content, step, compress)
    return Encoded(bitstream.pack(replace(stream, payload=bytes(stream.payload))), tuple(notes))


def of_samples(codec: Codec, matched: matching.Matched, seed: int = 0, step: float = 1) -> Encoded:
    stream = bitstream.unpack(codec.compress(matched.rows, seed=seed, step=step))
    details = {name: getattr(matched, name) for name in ("gain", "offset", "names", "labels")}
    stream = replace(stream, payload=bytes(stream.payload), about=About(**details).to_bytes())
    notes = matched.notes
    if matched.names or matched.labels:
        bits = 8 * len(stream.payload) / stream.count
        apart = f"Names and labels take {len(stream.about):,} bytes more."
        notes += (
            f"The embeddings take {len(stream.payload):,} bytes: {bits:,.0f} bits each. {apart}",
        )
    return Encoded(bitstream.pack(stream), notes)


def of_images(matched: matching.MatchedImages, compress: Compress) -> Encoded:
    """For a codec of whole images."""
    if len({image.shape for image in matched.images}) != 1:
        sizes = "Give one image, or several of one size. Others need a stream each."
        raise DataError(" ".join([sizes, *matched.notes]))
    is_alone = len(matched.images) == 1  # a large photograph is then not copied
    stream = bitstream.unpack(
        compress(matched.images[0][None] if is_alone else np.stack(matched.images))
    )
    stream = replace(stream, payload=bytes(stream.payload), about=matched.about.to_bytes())
    return Encoded(bitstream.pack(stream), matched.notes)


def _mismatch(codec: Codec, name: str, what: str) -> DataError:
    takes = "a table" if codec.form.columns else f"samples of shape {codec.shape}"
    return DataError(f"{name} is {what}, but this codec takes {takes}.")


def _of_recording(
    codec: Codec, name: str, content: bytes, step: float
) -> tuple[bitstream.Stream, list[str]]:
    recording, notes = media.read_recording(content, name), []
    if len(codec.shape) != 1 or codec.form.columns:
        raise _mismatch(codec, name, "sound")
    sound, rate = recording.sound, codec.form.sample_rate or recording.rate
    if sound.shape[1] > 1 and codec.info.form is None:
        sound = sound.mean(axis=1, keepdims=True)
        notes.append("Mixed it down to one channel.")
    if rate != recording.rate:
        lost = f" Nothing above {rate // 2:,} Hz is kept." if rate < recording.rate else ""
        notes.append(
            f"Resampled it from {recording.rate:,} Hz to the codec's {rate:,} Hz; decoding "
            f"resamples it back.{lost}"
        )
    channels = media.resampled(sound, recording.rate, rate).T
    frames = np.concatenate([tiles.cut(channel, codec.shape) for channel in channels])
    stream = bitstream.unpack(codec.compress(frames, seed=recording.rate, step=step))
    about = About(channels=len(channels), subtype=recording.subtype).to_bytes()
    notes += matching.beyond_range(codec, frames)
    return replace(stream, layout=Layout.RECORDING, count=len(sound), about=about), notes


def _of_image(
    codec: Codec, name: str, content: bytes, step: float, compress: Compress | None
) -> tuple[bitstream.Stream, list[str]]:
    picture = media.read_image(content, name)
    if not codec.info.is_image:
        raise _mismatch(codec, name, "an image")
    if max(picture.pixels.shape) > MAX_SIDE:
        raise DataError(f"{name} has a side of more than {MAX_SIDE:,} pixels.")
    matched = matching.of_image_files(codec, [picture], picture.notes)
    (whole,), about, notes = matched.images, matched.about, list(matched.notes)
    if isinstance(codec, ImageCodec):
        found = of_images(matched, compress or partial(codec.compress, step=step))
        return bitstream.unpack(found.stream), notes
    about = about.changed(is_grey=whole.ndim == 2 and codec.form.channels == 3)
    pieces = tiles.cut(matching.as_channels(codec, whole, 0, name), codec.shape)
    stream = bitstream.unpack(codec.compress(pieces, step=step))
    size = whole.shape[0] * 2**16 + whole.shape[1]  # the header has one field for both sides
    return replace(stream, layout=Layout.PICTURE, count=size, about=about.to_bytes()), notes


def require_writable(suffix: str) -> None:
    known = (*_ARRAY_SUFFIXES, *TABLE_SUFFIXES, *deep.WRITABLE, *media.AUDIO_SUFFIXES)
    if suffix.lower() not in ("", *known):
        raise SettingError(f"Cannot write {suffix} files. End the name in {', '.join(known)}.")


def suffixes_for(stream: bitstream.Stream, codec: Codec | None = None) -> tuple[str, ...]:
    """What it can be decoded to, the form that it came in first."""
    if stream.layout == Layout.RECORDING:
        return (*media.AUDIO_SUFFIXES, *_ARRAY_SUFFIXES)
    if stream.layout == Layout.PICTURE or (stream.layout >= Layout.COLOUR and stream.count == 1):
        has_own_units = About.from_bytes(stream.about).peak is None
        return (*((".tif", ".tiff") if has_own_units else deep.WRITABLE), *_ARRAY_SUFFIXES)
    if codec is None or (len(codec.shape) > 1 and not codec.representation_size):
        return _ARRAY_SUFFIXES
    if codec.form.encoder:
        return _ARRAY_SUFFIXES[::-1]
    is_table = bool(codec.form.columns)
    return TABLE_SUFFIXES + _ARRAY_SUFFIXES if is_table else _ARRAY_SUFFIXES + TABLE_SUFFIXES


def suffix_for(stream: bitstream.Stream, codec: Codec | None = None) -> str:
    return suffixes_for(stream, codec)[0]


def _without_false_digits(rows: np.ndarray, codec: Codec, step: float) -> np.ndarray:
    """Each column rounded three digits below the codec's own error, which then barely changes."""
    form, info = codec.form, codec.info
    if not (form.columns and form.low) or codec.representation_size:
        return rows
    span = np.subtract(form.high, form.low)
    if info.lam:  # at high rates, D = dimensions / (2 ln 2 · λ)
        error = np.sqrt(info.dimensions / (2 * np.log(2) * info.lam)) * np.array(form.spread or 1)
    else:  # as if one column had all the bits
        error = span / 10 * 0.5 ** (info.bits or np.inf)
    # A column that gets no bits is off by no more than its own spread.
    error = np.minimum(error * min(step, 1), np.where(span > 0, span / 10, np.inf))
    if not (error > 1e-9 * np.abs(rows).max(axis=0, initial=1e-9)).all():
        return rows  # nearly every digit counts
    places = np.broadcast_to(np.ceil(3 - np.log10(error)).astype(int), rows.shape[1])
    columns = zip(rows.T.astype(float), places, strict=True)
    return np.column_stack([np.round(column, count) for column, count in columns])


def decode_to_file(
    codec: Codec,
    data: bytes,
    suffix: str,
    decoder: str | None = None,
    max_bytes: int = MAX_DECODED_BYTES,
    progress: Callable[[float], object] | None = None,
    realism: float | None = None,
) -> bytes:
    stream, suffix = bitstream.unpack(data), suffix.lower() or ".npy"
    if suffix not in (suited := suffixes_for(stream, codec)):
        is_deep = suffix in deep.WRITABLE and suited[0] == ".tif"
        cause = (
            "has floats or 32-bit values, too deep for" if is_deep else "holds nothing that suits"
        )
        raise DataError(f"This stream {cause} such a file. Decode it to {suited[0]}.")
    about, buffer = About.from_bytes(stream.about), io.BytesIO()
    watched: dict[str, Any] = {"progress": progress} if isinstance(codec, ImageCodec) else {}
    decoded = codec.decompress(data, decoder, max_bytes=max_bytes, realism=realism, **watched)
    if (about.gain, about.offset) != (1, 0):
        decoded = (decoded.astype(float) - about.offset) / about.gain
    if suffix in _ARRAY_SUFFIXES:
        known = {"y": about.labels, "names": about.names, "encoder": codec.form.encoder}
        arrays: dict[str, Any] = {name: value for name, value in known.items() if value}
        if suffix == ".npz":
            np.savez_compressed(buffer, x=decoded, **arrays)
        else:
            np.save(buffer, decoded)
        return buffer.getvalue()
    if suffix in TABLE_SUFFIXES:
        is_named = codec.form.has_header and not codec.representation_size
        rows = decoded if decoded.ndim == 2 else decoded[:, None]
        rows = _without_false_digits(rows, codec, stream.sixteenths / bitstream.UNIT_STEP)
        return table_file(rows, codec.form.columns if is_named else (), suffix)
    is_sound = suffix in media.AUDIO_SUFFIXES
    if decoded.size == 0 or (is_sound and not 0 < stream.seed <= MAX_SAMPLE_RATE):
        raise DataError("The bitstream is damaged: its size or sample rate is impossible.")
    if is_sound:
        return media.sound_file(media.Recording(decoded, stream.seed, about.subtype), suffix)
    image = decoded if stream.layout == Layout.PICTURE else decoded[0]
    image = image.mean(axis=2) if about.is_grey and image.ndim == 3 else image
    return deep.image_file(deep.picture_of(image, about.dtype, about.peak), suffix)
