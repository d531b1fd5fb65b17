"""A second decoder for a `conv` codec's streams, which paints texture onto the first one's picture.

    x̂(r) = smooth + r · (painted − smooth),  for a realism r from 0 to 1

It lives in a file of its own, so the codec's file and fingerprint, and thereby every stream, stay
as they were. `engine.training.convolutional.texture` trains it.
"""

from pathlib import Path

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from engine.codecs import file
from engine.codecs.networks.lapped import BLOCK
from engine.codecs.networks.texture import TextureNetwork
from engine.codecs.photographs.base import MAX_SIDE
from engine.codecs.photographs.tiling import Tile, grid_of
from engine.entropy.dither import shared_uniform
from engine.errors import FormatError, RatescopeError
from engine.files import ASSETS, PathLike, read_bytes, write_atomically
from engine.settings import Settings

SUFFIX = ".texture"


class TextureArchitecture(Settings):
    width: int = Field(ge=8, le=256)
    blocks: int = Field(ge=1, le=16)


class TextureDecoder:
    def __init__(self, architecture: TextureArchitecture, fingerprint: bytes) -> None:
        """`fingerprint` is that of the codec whose pictures it paints on."""
        self.architecture, self.fingerprint = architecture, fingerprint
        with torch.device("cpu"):
            self.network = TextureNetwork(architecture.width, architecture.blocks)

    def painted(
        self, smooth: np.ndarray, tile: Tile, step: float, seed: int, device: torch.device
    ) -> np.ndarray:
        """One tile of the images `smooth` (n, h, w, channels) in [0, 1], at full realism."""
        reach = -(-self.network.reach // BLOCK)
        wide, inner = (part.in_pixels() for part in tile.widened(reach, grid_of(smooth.shape)))
        part = np.moveaxis(smooth[wide], 3, 1)
        missing = [(0, 0), (0, 0), *((0, -side % BLOCK) for side in part.shape[2:])]
        x = torch.from_numpy(np.pad(part, missing, "edge")).to(device).expand(-1, 3, -1, -1)
        steps = torch.full((len(x),), step, device=device)
        texture = self.network.to(device)(x, steps, _noise(wide, seed).to(device))
        if smooth.shape[3] == 1:
            x, texture = x[:, :1], texture.mean(1, keepdim=True)
        found = (x + texture).nan_to_num_().clamp_(0, 1).permute(0, 2, 3, 1).cpu().numpy()
        height, width = smooth[tile.in_pixels()].shape[1:3]
        return np.asarray(found[inner][:, :height, :width])

    def to_bytes(self) -> bytes:
        description = {
            "texture": self.architecture.model_dump(),
            "fingerprint": self.fingerprint.hex(),
        }
        weights = self.network.state_dict()
        return file.pack(description, {name: one.cpu().numpy() for name, one in weights.items()})

    def save(self, path: PathLike) -> None:
        """A codec finds it if it lies beside the codec's file, and its name ends in .texture."""
        write_atomically(path, self.to_bytes())


def _noise(place: Tile, seed: int) -> Tensor:
    """(n, 1, h, w), of unit variance. It follows from each pixel's place, whatever the tiling."""
    _, height, width = place.shape
    images = []
    for image in range(place.images.start, place.images.stop):
        first_row = image * (MAX_SIDE + 1) + place.down.start
        images.append(shared_uniform(seed, first_row, height, width, place.across.start))
    return torch.from_numpy(np.stack(images)[:, None]).sub_(0.5).mul_(12**0.5)


def load_texture(path: Path) -> TextureDecoder:
    description, arrays = file.unpack(read_bytes(path), path.name)
    try:
        architecture = TextureArchitecture(**description["texture"])
        decoder = TextureDecoder(architecture, bytes.fromhex(description["fingerprint"]))
        decoder.network.load_state_dict({k: torch.from_numpy(v) for k, v in arrays.items()})
    except (RatescopeError, KeyError, TypeError, ValueError, RuntimeError):
        raise FormatError(f"{path.name} holds no texture decoder, or a damaged one.") from None
    return decoder


def find_texture(fingerprint: bytes, codec_file: Path | None) -> TextureDecoder | None:
    """The one beside the codec's file, or else a shipped one for that very codec."""
    if codec_file and (path := codec_file.with_suffix(SUFFIX)).is_file():
        decoder = load_texture(path)
        if decoder.fingerprint != fingerprint:
            raise FormatError(
                f"{path.name} was trained for another codec than {codec_file.name}. Train it again "
                "with `ratescope texture`."
            )
        return decoder
    for path in (ASSETS / "codecs").glob(f"*{SUFFIX}"):
        if file.stored_fingerprint(path) == fingerprint.hex():
            return load_texture(path)
    return None
