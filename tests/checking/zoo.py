"""Small codecs with known verdicts. NumPy alone, so that their processes start quickly."""

import ctypes
import io
import os
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path

import numpy as np


def packed(array):
    np.save(buffer := io.BytesIO(), array)
    return zlib.compress(buffer.getvalue(), 1)


def unpacked(data):
    return np.load(io.BytesIO(zlib.decompress(data)))


class Uniform:
    def __init__(self, levels=20):
        self.levels = levels

    def before(self, x):
        return x

    def after(self, y):
        return y

    def compress(self, x):
        return packed(np.rint(self.levels * self.before(x)).astype(np.int32))

    def decompress(self, data):
        return self.after(unpacked(data) / self.levels)


def altered(before=Uniform.before, after=Uniform.after):
    return type("Altered", (Uniform,), {"before": before, "after": after})


def ending_with(change):
    return altered(after=lambda _, y: change(y))


def insisting(condition, error=ValueError):
    def before(_, x):
        if not condition(x):
            raise error("it cannot take this")
        return x

    return altered(before)


class Lossless:
    compress, decompress = staticmethod(packed), staticmethod(unpacked)


class Bytes(Lossless):
    def compress(self, x):
        assert x.dtype == np.uint8
        return packed(x)


class Jpeg:
    def __init__(self, quality=50):
        self.quality = quality

    def compress(self, x):
        from PIL import Image

        image = Image.fromarray(np.rint(255 * x[0]).astype(np.uint8))
        image.save(buffer := io.BytesIO(), "JPEG", quality=self.quality)
        return buffer.getvalue()

    def decompress(self, data):
        from PIL import Image

        return np.asarray(Image.open(io.BytesIO(data)))[None] / 255


class ShapeBeside(Uniform):
    def compress(self, x):
        return super().compress(x.ravel()), x.shape

    def decompress(self, data, shape):
        return super().decompress(data).reshape(shape)


class Talkative(Uniform):
    def before(self, x):
        print("encoding", flush=True)
        os.write(1, b"\x80\x04 as native code would\n")
        return x


class UsesScratchFiles(Uniform):
    """As a wrapper of a program does. It also keeps a table, once made, beside its weights."""

    def __init__(self, folder):
        super().__init__()
        self.scratch, self.table = Path(folder, "scratch"), Path(folder, "table")

    def compress(self, x):
        if not self.table.exists():
            self.table.write_text("20")
        self.scratch.write_bytes(super().compress(x))
        return self.scratch.read_bytes()

    def decompress(self, data):
        self.scratch.write_bytes(data)
        return unpacked(self.scratch.read_bytes()) / int(self.table.read_text())


class Strings(Uniform):
    """In CompressAI's style."""

    def forward(self, x):
        raise NotImplementedError

    def compress(self, x):
        shape = {"y": [x.shape[2:]], "hyper": {"channels": x.shape[1]}}
        return {"strings": [[Uniform.compress(self, x.ravel())]], "shape": shape, "y_hat": x}

    def decompress(self, strings, shape):
        size = (-1, shape["hyper"]["channels"], *shape["y"][0])
        return {"x_hat": Uniform.decompress(self, strings[0][0]).reshape(size)}


class MeanInShape(Strings):
    def compress(self, x):
        output = super().compress(x - x.mean())
        return output | {"shape": output["shape"] | {"mean": float(x.mean())}}

    def decompress(self, strings, shape):
        return {"x_hat": super().decompress(strings, shape)["x_hat"] + shape["mean"]}


class PeakInAKey(Strings):
    def compress(self, x):
        peak = float(x.max()) or 1
        return super().compress(x / peak) | {"peak": peak}

    def decompress(self, strings, shape, **more):
        return {"x_hat": super().decompress(strings, shape)["x_hat"] * more["peak"]}


class ForwardOnly:
    def forward(self, x):
        return {"x_hat": np.rint(15 * x) / 15, "likelihoods": {"y": np.full(x.shape, 1 / 16)}}


class ForwardWithoutRounding:
    def forward(self, x):
        return {"x_hat": x, "likelihoods": {"y": np.full(x.shape, 1 / 4)}}


class MeanInAnAttribute(Uniform):
    mean = 0

    def before(self, x):
        self.mean = x.mean()
        return x - self.mean

    def after(self, y):
        return y + self.mean


class MeanInAFile(Uniform):
    def __init__(self, folder=None):
        super().__init__()
        self.folder = Path(folder or tempfile.gettempdir())

    def compress(self, x):
        data = super().compress(x - x.mean())
        (self.folder / str(zlib.crc32(data))).write_text(str(x.mean()))
        return data

    def decompress(self, data):
        return super().decompress(data) + float((self.folder / str(zlib.crc32(data))).read_text())


class CountsStreams(Uniform):
    written = read = 0

    def before(self, x):
        self.written += 1
        return np.roll(x, 9 * self.written, 2)

    def after(self, y):
        self.read += 1
        return np.roll(y, -9 * self.read, 2)


def keyed(key):
    def signs(x):
        return np.random.default_rng(key() % 2**32).choice([-1, 1], x.shape)

    return altered(lambda _, x: x * signs(x), lambda _, y: y * signs(y))


class LeavesAChild(Uniform):
    def __init__(self, marker):
        super().__init__()
        command = [sys.executable, "-c", "import time; time.sleep(99)", marker]
        subprocess.Popen(command, start_new_session=True)

    def before(self, x):
        time.sleep(99)


class Panic(BaseException):
    pass


def _blocks(y, side):
    return y.repeat(side, 1).repeat(side, 2)


def _pooled(_, x):
    count, height, width, _ = x.shape
    return x.reshape(count, height // 8, 8, width // 8, 8, -1).mean((2, 4))


Samples = ending_with(lambda y: y + np.random.default_rng().normal(0, 0.03, y.shape))
Drifts = ending_with(lambda y: y + 0.03)
Coarse = altered(_pooled, lambda _, y: _blocks(y, 8))
Differences = altered(lambda _, x: np.diff(x, axis=0, prepend=0), lambda _, y: y.cumsum(0))
Delayed = ending_with(lambda y: np.pad(y, ((0, 0), (312, 648))))
DelayedAndCut = ending_with(lambda y: np.pad(y, ((0, 0), (100, 0)))[:, :-100])
Grey = insisting(lambda x: x.shape[3] == 1)
Small = insisting(lambda x: max(x.shape[1:3]) <= 64)
Bounded = insisting(lambda x: np.abs(x).max() < 30)
Planar = insisting(lambda x: x.shape[1] == 3)
OnlySound = insisting(lambda x: x.ndim == 2)
OnlyVolumes = insisting(lambda x: x.ndim == 4, IndexError)
Integers = altered(lambda _, x: np.rint(x / 8) * 8)

Hashed = keyed(lambda: hash("key"))
ByKernel = keyed(lambda: len(os.environ.get("ATEN_CPU_CAPABILITY", "")))
Mirrored = ending_with(lambda y: y[:, :, ::-1])
Flipped = ending_with(lambda y: y[:, ::-1])
Shifted = ending_with(lambda y: np.roll(y, 1, 2))
Bgr = ending_with(lambda y: y[..., ::-1])
Signed = ending_with(lambda y: 2 * y - 1)
Times255 = ending_with(lambda y: 255 * y)
GivesPlanes = ending_with(lambda y: np.moveaxis(y, 3, 1))
Scrambled = ending_with(lambda y: np.moveaxis(y, 3, 1).reshape(y.shape))
Shuffled = ending_with(lambda y: np.random.default_rng(0).permutation(y.ravel()).reshape(y.shape))
Blank = altered(lambda _, x: np.full_like(x, 0.5))
Halved = ending_with(lambda y: y / 2)
VariesItsDelay = ending_with(lambda y: np.pad(y, ((0, 0), (y.shape[1] % 700, 0))))
PanicsWhenFlat = insisting(np.ptp, Panic)
NanWhenFlat = altered(lambda _, x: x, lambda _, y: y * y.std() / y.std())
Segfaults = ending_with(lambda y: ctypes.string_at(0))
SwapsSides = ending_with(lambda y: y.reshape(1, y.shape[2], y.shape[1], 3))
OneSize = ending_with(lambda y: y.reshape(1, 64, 64, 3))
Exits = ending_with(lambda y: sys.exit(0))
