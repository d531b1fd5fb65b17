"""The interfaces of codecs of rows and of whole images."""

import numpy as np
import torch

import engine
from engine.codecs.info import CodecInfo
from engine.codecs.photographs.base import ImageCodec
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import table_from_weights
from engine.settings import Settings


class Rounding(engine.Codec):
    Architecture = Settings
    latents = 2

    def quantize(self, x, context):
        return x.round().int()

    def reconstruct(self, symbols, context):
        return symbols.float()


def test_a_users_codec_needs_only_to_quantize_and_reconstruct():
    info = CodecInfo(method="linear", source="banana", shape=(2,))
    codec = Rounding(info, Settings(), torch.device("cpu"))
    codec.coder = RangeCoder([table_from_weights(-4, np.ones(8))] * 2)
    x = np.random.default_rng(0).uniform(-3, 3, (50, 2)).astype(np.float32)
    assert (codec.decompress(codec.compress(x)) == x.round()).all()
    assert (codec.round_trip_whole(x.ravel()[:7]) == x.ravel()[:7].round()).all()
    assert np.allclose(codec.estimate_bits(x), 6)
    assert not codec.takes_any_size


def test_a_codec_of_whole_images_is_a_codec_too():
    codec = engine.load("photos-conv", "cpu")
    assert isinstance(codec, ImageCodec)
    assert isinstance(codec, engine.Codec)
    assert codec.takes_any_size
    image = np.full((13, 21, 3), 0.25, np.float32)
    decoded = codec.round_trip_whole(image)
    assert decoded.shape == image.shape
    assert np.abs(decoded - image).mean() < 0.05
