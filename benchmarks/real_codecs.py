"""Other people's codecs, as a user would wrap them. They need nothing of Ratescope's."""

import io
import os
import sys
from typing import Any
from unittest.mock import MagicMock

import numpy as np


class PillowCodec:
    def __init__(self, name: str = "JPEG", quality: int = 50) -> None:
        self.name, self.quality = name, quality

    def compress(self, x: np.ndarray) -> list[bytes]:
        from PIL import Image

        files = [io.BytesIO() for _ in x]
        for pixels, file in zip(np.rint(255 * x).astype(np.uint8), files, strict=True):
            Image.fromarray(pixels).save(file, self.name, quality=self.quality)
        return [file.getvalue() for file in files]

    def decompress(self, files: list[bytes]) -> np.ndarray:
        from PIL import Image

        return np.array([Image.open(io.BytesIO(file)).convert("RGB") for file in files]) / 255


class Flac:
    def compress(self, x: np.ndarray, sample_rate: int) -> bytes:
        import soundfile

        samples = np.rint(x[0] * 2**15).clip(-(2**15), 2**15 - 1).astype(np.int16)
        soundfile.write(file := io.BytesIO(), samples, sample_rate, format="FLAC")
        return file.getvalue()

    def decompress(self, data: bytes) -> np.ndarray:
        import soundfile

        return np.asarray(soundfile.read(io.BytesIO(data))[0])[None]


class Opus:
    """Bare packets, so its delay and its padding show."""

    def compress(self, x: np.ndarray, sample_rate: int) -> list[bytes]:
        import av

        encoder: Any = av.CodecContext.create("libopus", "w")
        encoder.sample_rate, encoder.layout, encoder.format = sample_rate, "mono", "flt"
        encoder.bit_rate = 24_000
        frame = av.AudioFrame.from_ndarray(x, "flt", "mono")
        frame.sample_rate, frame.pts = sample_rate, 0
        packets = [*encoder.encode(frame), *encoder.encode(None)]
        return [sample_rate.to_bytes(4, "big"), *map(bytes, packets)]

    def decompress(self, packets: list[bytes]) -> np.ndarray:
        import av
        from scipy.signal import resample_poly

        decoder: Any = av.CodecContext.create("opus", "r")
        decoder.sample_rate, decoder.layout = 48_000, "mono"
        frames = [frame for packet in packets[1:] for frame in decoder.decode(av.Packet(packet))]
        sound = np.hstack([frame.to_ndarray() for frame in frames])
        return np.asarray(resample_poly(sound, int.from_bytes(packets[0], "big"), 48_000, axis=1))


class Zfp:
    def compress(self, x: np.ndarray) -> bytes:
        import zfpy

        return bytes(zfpy.compress_numpy(x, tolerance=0.05))

    def decompress(self, data: bytes) -> np.ndarray:
        import zfpy

        return np.asarray(zfpy.decompress_numpy(data))


def compressai_model(name: str, width: int = 32, latents: int = 48) -> Any:
    # These need torchvision and torch-geometric, and the image models need none of them.
    unused = "datasets transforms registry.torchvision registry.transforms models.pointcloud"
    sys.modules.update({f"compressai.{part}": MagicMock() for part in unused.split()})
    import compressai.models

    return getattr(compressai.models, name)(width, latents)


def train_briefly(name: str, crops: str, checkpoint: str, steps: int = 800) -> None:
    import torch

    torch.manual_seed(0)
    model, x = compressai_model(name), torch.tensor(np.load(crops)).permute(0, 3, 1, 2) / 255
    quantiles = [p for key, p in model.named_parameters() if key.endswith("quantiles")]
    others = [p for key, p in model.named_parameters() if not key.endswith("quantiles")]
    optimiser = torch.optim.Adam([{"params": others, "lr": 1e-3}, {"params": quantiles, "lr": 0.1}])
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
    for _ in range(steps):
        batch = x[torch.randint(len(x), (4,))]
        output = model(batch)
        bits = sum(-likelihood.log2().sum() for likelihood in output["likelihoods"].values())
        loss = bits / batch[:, 0].numel() + 650 * (output["x_hat"] - batch).square().mean()
        optimiser.zero_grad()
        (loss + model.aux_loss()).backward()
        torch.nn.utils.clip_grad_norm_(others, 1)
        optimiser.step()
        schedule.step()
    torch.save({"state_dict": model.state_dict()}, f"{checkpoint}.partial")
    os.replace(f"{checkpoint}.partial", checkpoint)  # noqa: PTH105


if __name__ == "__main__":
    train_briefly(sys.argv[1], sys.argv[2], sys.argv[3])
