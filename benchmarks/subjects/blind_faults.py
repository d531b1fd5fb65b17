"""Faults planted in the real codecs, each rebuilt from a public bug report.

They were written by a model that had not read or run the check. Where a report's fault lies inside
a library that we cannot change, its effect is rebuilt around the codec.
"""

import struct
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from benchmarks.subjects.case import Case
from benchmarks.subjects.content import content, training_rows
from benchmarks.subjects.real import Faiss, codecs, join, split


class Planted:
    """A real codec, and the places where a fault can enter it."""

    fault: ClassVar[str]

    def __init__(self, codec: Any) -> None:
        self.codec = codec

    def before(self, x: np.ndarray) -> np.ndarray:
        return x

    def between(self, data: bytes) -> bytes:
        return data

    def after(self, y: np.ndarray) -> np.ndarray:
        return y

    def compress(self, x: np.ndarray) -> bytes:
        return self.between(self.codec.compress(self.before(x)))

    def decompress(self, data: bytes) -> np.ndarray:
        return self.after(np.array(self.codec.decompress(data))).astype(np.float32)


_TO_YCC = np.array([[0.299, 0.587, 0.114], [-0.1687, -0.3313, 0.5], [0.5, -0.4187, -0.0813]]).T


def _rgb(ycc: np.ndarray) -> np.ndarray:
    return np.clip(ycc @ np.linalg.inv(_TO_YCC), 0, 1)


def _tiles(images: np.ndarray, side: int) -> Iterator[np.ndarray]:
    """Views of each square of each image."""
    for image in images:
        for top in range(0, image.shape[0], side):
            for left in range(0, image.shape[1], side):
                yield image[top : top + side, left : left + side]


class TablesInRowOrder(Planted):
    """https://github.com/Freescale/libimxvpuapi/issues/14"""

    fault = "quantization tables are written row by row, and read as a zigzag"

    def between(self, data: bytes) -> bytes:
        row, column = np.divmod(np.arange(64), 8)
        zigzag = np.lexsort((np.where((row + column) % 2, row, column), row + column))
        files = [bytearray(file) for file in split(data)]
        for file in files:
            at = 0
            for _ in ("luma", "chroma"):
                at = file.index(b"\xff\xdb\x00\x43", at) + 5
                file[at : at + 64] = bytes(file[at + k] for k in np.argsort(zigzag))
        return join(map(bytes, files))


class MissedRestarts(Planted):
    """https://github.com/SerenityOS/serenity/pull/17526"""

    fault = "the predicted brightness is not reset at every other restart, which leaves bands"

    def after(self, y: np.ndarray) -> np.ndarray:
        for top in range(32, y.shape[1], 64):
            last_block = y[:, top - 8 : top, -8:] @ _TO_YCC[:, :1]
            y[:, top : top + 32] += last_block.mean(axis=(1, 2), keepdims=True) - 0.5
        return y.clip(0, 1)


class LimitedRange(Planted):
    """https://github.com/strukturag/libheif/issues/273"""

    fault = "levels are coded from 16 to 235, and never stretched back"

    def before(self, x: np.ndarray) -> np.ndarray:
        return (16 + 219 * x) / 255


class OneChromaPlane(Planted):
    """https://github.com/mattias800/prosper/issues/2731"""

    fault = "one chroma plane is read for both"

    def after(self, y: np.ndarray) -> np.ndarray:
        return _rgb((y @ _TO_YCC)[..., [0, 1, 1]])


class ChromaOverflow(Planted):
    """https://github.com/google/pik/issues/11"""

    fault = "blue against yellow changes sign in the blocks where it is strongest"

    def after(self, y: np.ndarray) -> np.ndarray:
        ycc = y @ _TO_YCC
        for block in _tiles(ycc[..., 1], 16):
            if abs(block.mean()) > 0.17:
                block *= -1
        return _rgb(ycc)


class TransparentBlack(Planted):
    """https://github.com/jnordberg/gif.js/issues/82"""

    fault = "the palette's nearest colour to black is transparent, and shows the white page"

    def after(self, y: np.ndarray) -> np.ndarray:
        darkness = np.square(y).sum(axis=-1)
        y[darkness == darkness.min(axis=(1, 2), keepdims=True)] = 1
        return y


class PartBlockStride(Planted):
    """https://github.com/Bodmer/JPEGDecoder/issues/14"""

    fault = "a part block at the right edge is copied with the wrong row length"

    def after(self, y: np.ndarray) -> np.ndarray:
        for block in _tiles(y, 16):
            height, width, _ = block.shape
            whole = np.pad(block, ((0, 0), (0, 16 - width), (0, 0)), "edge")
            block[:] = whole.reshape(-1, 3)[: height * width].reshape(block.shape)
        return y


class TilesNormalisedApart(Planted):
    """https://github.com/huggingface/diffusers/pull/1441"""

    fault = "each tile is normalised by its own statistics, so tones differ from tile to tile"

    def after(self, y: np.ndarray) -> np.ndarray:
        for tile in _tiles(y, 64):
            tile += 0.5 * (0.45 - tile.mean(axis=(0, 1)))
        return y.clip(0, 1)


class RedOneRowLate(Planted):
    """https://github.com/etemesi254/zune-image/issues/64"""

    fault = "the red channel is one row too low"

    def after(self, y: np.ndarray) -> np.ndarray:
        y[:, 1:, :, 0] = y[:, :-1, :, 0].copy()
        return y


class PlantedInAudio(Planted):
    """The stream carries the sample rate, for the faults that last a set time."""

    def heard(self, y: np.ndarray, rate: int) -> np.ndarray:
        return y

    def pieces(self, x: np.ndarray, rate: int) -> list[np.ndarray]:
        return [self.before(x)]

    def compress(self, x: np.ndarray, sample_rate: int = 16000) -> bytes:
        files = [self.codec.compress(one, sample_rate) for one in self.pieces(x, sample_rate)]
        return join([struct.pack("<I", sample_rate), *map(self.between, files)])

    def decompress(self, data: bytes) -> np.ndarray:
        head, *files = split(data)
        rate = int.from_bytes(head, "little")
        parts = [self.heard(self.codec.decompress(file), rate) for file in files]
        return np.concatenate(parts, axis=-1).astype(np.float32)


class SwappedNibbles(PlantedInAudio):
    """https://github.com/citra-emu/citra/issues/2049"""

    fault = "the two ADPCM codes in each byte are in the wrong order"

    def between(self, data: bytes) -> bytes:
        channels, _, _, block_size = struct.unpack_from("<HIIH", data, 22)
        file = np.frombuffer(data, np.uint8).copy()
        offsets = np.arange(len(file)) - (data.index(b"data") + 8)
        is_code = (offsets >= 0) & (offsets % block_size >= 4 * channels)
        file[is_code] = file[is_code] << 4 | file[is_code] >> 4
        return file.tobytes()


class EncoderForEachChunk(PlantedInAudio):
    """https://github.com/zhuker/lamejs/issues/53"""

    fault = "each second has its own encoder, whose lead-in is played as a gap"

    def pieces(self, x: np.ndarray, rate: int) -> list[np.ndarray]:
        lead_in = np.zeros((*x.shape[:-1], rate // 40), np.float32)
        chunks = np.split(x, range(rate, x.shape[-1], rate), axis=-1)
        return [np.concatenate([lead_in, chunk], axis=-1) for chunk in chunks]


class SegmentTooHigh(PlantedInAudio):
    """https://github.com/aplisay/llm-agent/pull/277"""

    fault = "samples under half of full scale are coded a segment too high, so they double"

    def before(self, x: np.ndarray) -> np.ndarray:
        return np.where((np.abs(x) >= 1 / 128) & (np.abs(x) < 0.5), 2 * x, x)


class OvershootWraps(PlantedInAudio):
    """https://github.com/mcallegari/qlcplus/issues/1779"""

    fault = "decoded peaks beyond full scale wrap around in 16 bits"

    def heard(self, y: np.ndarray, rate: int) -> np.ndarray:
        return np.round(32767 * y).astype(np.int32).astype(np.int16) / 32767


class BurstsInPauses(PlantedInAudio):
    """https://github.com/xiph/opus/issues/89"""

    fault = "in a pause, each update of the comfort noise is played as a burst"

    def heard(self, y: np.ndarray, rate: int) -> np.ndarray:
        size, rng = rate // 50, np.random.default_rng(0)
        speech, quiet_frames = 0.0, 0
        for at in range(0, y.shape[-1] - 2 * size, size):
            level = float(y[..., at : at + size].std())
            speech = max(speech, level)
            quiet_frames = quiet_frames + 1 if level < 0.03 * speech else 0
            if quiet_frames % 21 == 5:
                fade = np.linspace(1, 0, size)
                y[..., at : at + size] += rng.normal(0, 0.3 * speech, size) * fade
        return y.clip(-1, 1)


class LeftChannelLate(PlantedInAudio):
    """https://github.com/cybercase/webminidisc/issues/114"""

    fault = "the left channel is 12 ms later than the right"

    def heard(self, y: np.ndarray, rate: int) -> np.ndarray:
        if y.ndim == 3:
            y[:, 0] = np.pad(y[:, 0], ((0, 0), (round(0.012 * rate), 0)))[:, : y.shape[-1]]
        return y


class UpsamplerWhine(PlantedInAudio):
    """https://github.com/rishikksh20/HiFiplusplus-pytorch/issues/6"""

    fault = "a pattern that repeats every eight samples adds steady tones"

    def heard(self, y: np.ndarray, rate: int) -> np.ndarray:
        pattern = 0.002 * np.array([3, -1, 2, -4, 1, 2, -3, 0])
        return np.clip(y + np.resize(pattern, y.shape[-1]), -1, 1)


class NibblesInPairs(Planted):
    """https://github.com/kekzl/imp/pull/567"""

    fault = "a byte holds values j and j + 16 of a block, and is read as values 2j and 2j + 1"

    def after(self, y: np.ndarray) -> np.ndarray:
        return y.reshape(-1, 2, 16).swapaxes(1, 2).reshape(y.shape)


class ExponentOffsetTwice(Planted):
    """https://github.com/vllm-project/vllm/pull/35979"""

    fault = "the exponent's offset of 2 is taken twice, so values are a quarter of their size"

    def between(self, data: bytes) -> bytes:
        blocks = np.frombuffer(data, np.uint8, offset=8).reshape(-1, 17).copy()
        blocks[:, 0] = np.maximum(blocks[:, 0], 2) - 2
        return data[:8] + blocks.tobytes()


class CastWithoutClip(Planted):
    """https://github.com/huggingface/sentence-transformers/pull/3847"""

    fault = "values beyond the calibrated range wrap around to its other end"

    def before(self, x: np.ndarray) -> np.ndarray:
        import faiss

        low, span = faiss.vector_to_array(self.codec.index.sq.trained).reshape(2, -1)
        return low + (x - low) % (span * 256 / 255)


class FirstCodebookForAll(Planted):
    """https://github.com/BlaiseMuhirwa/flatnav/pull/7"""

    fault = "the first subvector's codebook is used for every subvector"

    def __init__(self, codec: Any) -> None:
        import faiss

        super().__init__(codec)
        pq = codec.index.pq
        first = faiss.vector_to_array(pq.centroids).reshape(pq.M, -1)[0]
        faiss.copy_array_to_vector(np.tile(first, pq.M), pq.centroids)


class LevelsForUnitVariance(Planted):
    """https://github.com/facebookresearch/faiss/pull/5517"""

    fault = "levels made for values of unit variance are used on vectors of unit length"

    def __init__(self, codec: Any) -> None:
        rows = np.random.default_rng(0).standard_normal((200, codec.index.d), np.float32)
        super().__init__(Faiss(f"SQ{codec.index.sq.bits}", rows))


class NormSpillsOver(Planted):
    """https://github.com/antgroup/vsag/issues/2180"""

    fault = "each vector's stored length overwrites the first value of the next"

    def after(self, y: np.ndarray) -> np.ndarray:
        y[1:, 0] = np.linalg.norm(y[:-1], axis=1)
        return y


class TailBytesDropped(Planted):
    """https://github.com/opensearch-project/k-NN/pull/3229"""

    fault = "codes are read in words of eight bytes, and the bytes left over are lost"

    def between(self, data: bytes) -> bytes:
        codes = np.frombuffer(data, np.uint8).reshape(-1, self.codec.index.sa_code_size()).copy()
        codes[:, codes.shape[1] // 8 * 8 :] = 0
        return codes.tobytes()


# Each family's cases, as (kind of data, real codec, content).
_PLANTINGS: dict[type[Planted], list[tuple[str, str, str]]] = {
    TablesInRowOrder: [("images", "JPEG 60", "text"), ("images", "JPEG 90", "pixel art")],
    MissedRestarts: [("images", "JPEG 60", "photographs"), ("images", "JPEG 90", "night skies")],
    LimitedRange: [("images", "AVIF 60", "night skies"), ("images", "WebP 90", "charts")],
    OneChromaPlane: [("images", "AVIF 60", "photographs"), ("images", "WebP 60", "charts")],
    ChromaOverflow: [
        ("images", "JPEG XL at distance 1", "photographs"),
        ("images", "JPEG XL at distance 3", "charts"),
    ],
    TransparentBlack: [
        ("images", "palette of 256", "photographs"),
        ("images", "palette of 64", "charts"),
    ],
    PartBlockStride: [("images", "JPEG 90", "photographs"), ("images", "JPEG 60", "text")],
    TilesNormalisedApart: [
        ("images", "photos-conv at step 1.5", "photographs"),
        ("images", "JPEG 2000 at 8:1", "photographs"),
    ],
    RedOneRowLate: [("images", "JPEG 90", "text"), ("images", "JPEG 60", "charts")],
    SwappedNibbles: [("audio", "IMA ADPCM", "speech"), ("audio", "IMA ADPCM", "tones")],
    EncoderForEachChunk: [("audio", "MP3 middle", "tones"), ("audio", "Opus middle", "stereo")],
    SegmentTooHigh: [("audio", "A-law", "loud speech"), ("audio", "μ-law", "tones")],
    OvershootWraps: [
        ("audio", "MP3 middle", "loud speech"),
        ("audio", "Vorbis low", "loud speech"),
    ],
    BurstsInPauses: [("audio", "Opus middle", "speech"), ("audio", "GSM", "wideband voice")],
    LeftChannelLate: [("audio", "Vorbis middle", "stereo"), ("audio", "MP3 high", "stereo")],
    UpsamplerWhine: [("audio", "Codec 2 at 3200", "speech"), ("audio", "Opus high", "drums")],
    NibblesInPairs: [
        ("weights", "gguf MXFP4", "Gaussian weights"),
        ("vectors", "gguf Q4_0", "unit embeddings"),
    ],
    ExponentOffsetTwice: [
        ("weights", "gguf MXFP4", "heavy-tailed weights"),
        ("weights", "gguf MXFP4", "weights with outlier columns"),
    ],
    CastWithoutClip: [
        ("vectors", "faiss SQ8", "unit embeddings"),
        ("weights", "faiss SQ8", "Gaussian weights"),
    ],
    FirstCodebookForAll: [
        ("vectors", "faiss PQ32x6", "embeddings with a large-mean column"),
        ("vectors", "faiss PQ64x8", "embeddings with a large-mean column"),
    ],
    LevelsForUnitVariance: [("vectors", "faiss SQ4", "unit embeddings")],
    NormSpillsOver: [
        ("vectors", "faiss SQ8", "unit embeddings"),
        ("vectors", "zfp at 8 bits", "sparse features"),
    ],
    TailBytesDropped: [
        ("vectors", "faiss PQ16x6", "unit embeddings"),
        ("vectors", "faiss PQ16x6", "sparse features"),
    ],
}


def _planted(family: type[Planted], make: Callable[[], Any]) -> Planted:
    return family(make())


def cases(folder: Path | str | None = None) -> Iterator[Case]:
    for family, plantings in _PLANTINGS.items():
        for kind, codec_name, name in plantings:
            make, data = codecs(kind, name)[codec_name], content(kind, folder)[name]
            if family is PartBlockStride:  # It needs a width that is not whole blocks.
                data = [image[:, :236].copy() for image in data]
            if family is CastWithoutClip:  # It needs a calibration that misses some values.
                make = partial(Faiss, "SQ8", training_rows(kind, name)[:100])
            yield Case(kind, codec_name, name, partial(_planted, family, make), data, family.fault)
