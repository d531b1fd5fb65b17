"""Other libraries' real classes, built small, against what their own calls give."""

from importlib import import_module

import numpy as np
import pytest
import torch

import engine
from engine.checking.report.rendering import as_text
from tests.checking.test_styles import PHOTOS, SOUNDS, scored

pytestmark = pytest.mark.thorough
ROWS = np.random.default_rng(0).normal(size=(640, 8)).astype(np.float32)
BLOCKS = {
    "down_block_types": ("DownEncoderBlock2D",) * 2,
    "up_block_types": ("UpDecoderBlock2D",) * 2,
    "block_out_channels": (8, 8),
    "norm_num_groups": 4,
}
DIFFUSERS = {
    "AutoencoderKL": BLOCKS,
    "VQModel": BLOCKS | {"num_vq_embeddings": 32},
    "AutoencoderTiny": {
        "encoder_block_out_channels": (8, 8),
        "decoder_block_out_channels": (8, 8),
        "num_encoder_blocks": (1, 1),
        "num_decoder_blocks": (1, 1),
    },
}
SEANET = {"hidden_size": 16, "num_filters": 4, "codebook_size": 16, "upsampling_ratios": [5, 4]}
ENCODEC = SEANET | {"sampling_rate": 8000, "target_bandwidths": [4.8], "num_lstm_layers": 1}
AUDIO = {
    "Encodec": ENCODEC,
    "Encodec in chunks": ENCODEC | {"normalize": True, "chunk_length_s": 0.2, "overlap": 0.01},
    "Dac": {
        "sampling_rate": 8000,
        "encoder_hidden_size": 4,
        "decoder_hidden_size": 16,
        "downsampling_ratios": [4, 5],
        "n_codebooks": 3,
        "codebook_size": 16,
    },
    "Mimi": SEANET
    | {
        "sampling_rate": 8000,
        "codebook_dim": 16,
        "vector_quantization_hidden_dimension": 16,
        "num_quantizers": 3,
        "upsample_groups": 16,
        "num_hidden_layers": 1,
        "intermediate_size": 16,
        "num_attention_heads": 2,
        "num_key_value_heads": 2,
    },
}


def built(library, name, *arguments, **settings):
    torch.manual_seed(0)
    return (
        getattr(import_module(library), name)(*arguments, **settings).eval().requires_grad_(False)
    )


def decoded_by(trips):
    x = trips.samples_of(trips.items[0])
    return x, trips.round_trip(x)[1]


@pytest.mark.parametrize("name", DIFFUSERS)
def test_diffusers(name):
    model = built("diffusers", name, **DIFFUSERS[name])
    trips, scores = scored(model, PHOTOS[:, :64])
    x, decoded = decoded_by(trips)
    output = model.encode(2 * torch.tensor(x).permute(0, 3, 1, 2) - 1)
    latents = output.latent_dist.mode() if name == "AutoencoderKL" else output.latents
    expected = (model.decode(latents).sample.permute(0, 2, 3, 1) + 1) / 2
    np.testing.assert_allclose(decoded, expected, atol=1e-4)
    assert scores.get("bpp") == (5 / 2**2 if name == "VQModel" else None)
    assert trips.round_trip(x[:, :33, :35])[1].shape == (1, 33, 35, 3)


def test_a_diffusers_model_is_checked_in_another_process_from_a_checkpoint(tmp_path):
    settings = DIFFUSERS["AutoencoderTiny"]
    model = built("diffusers", "AutoencoderTiny", **settings)
    torch.save(model.state_dict(), tmp_path / "tiny.pth")
    options = {"arguments": settings, "checkpoint": tmp_path / "tiny.pth"}
    report = engine.check("diffusers:AutoencoderTiny", PHOTOS, **options)
    assert "KeyError" not in as_text(report)
    assert report.verdicts[0].psnr == pytest.approx(scored(model, PHOTOS)[1]["psnr"], abs=0.01)


@pytest.mark.parametrize("name", AUDIO)
def test_transformers(name):
    kind = name.split()[0]
    config = getattr(import_module("transformers"), f"{kind}Config")(**AUDIO[name])
    model = built("transformers", f"{kind}Model", config)
    for key, buffer in model.named_buffers():
        if key.endswith(("embed", "embed_sum")):  # codebooks start as zeros
            buffer.normal_(std=0.1)
    trips, scores = scored(model, SOUNDS[:1, :3990])
    x, decoded = decoded_by(trips)
    # DAC is padded to whole frames.
    given = torch.nn.functional.pad(torch.tensor(x)[:, None], (0, 10 * (kind == "Dac")))
    output = model(given)
    expected = output.audio_values.reshape(1, -1)[:, :3990]
    assert decoded.shape == x.shape
    np.testing.assert_allclose(decoded, expected, atol=1e-4)
    scales = 32 * len(model.encode(given).audio_scales) if "chunks" in name else 0
    assert scores["rate"] == 4 * output.audio_codes.numel() + scales
    assert len(trips.code_counts) == output.audio_codes.shape[-2] > 1
    assert (trips.subject.about["sample_rate"], trips.subject.about["channels"]) == (8000, 1)


@pytest.mark.parametrize(
    ("factory", "codebooks"), [("PQ4x4np", 4), ("RQ2x3", 2), ("SQ4", 0), ("IVF4,PQ2x4np", 0)]
)
def test_faiss_indexes(factory, codebooks):
    index = import_module("faiss").index_factory(8, factory)
    assert engine.check(index, ROWS, isolate=False).exit_code == 2
    index.train(ROWS)
    trips, scores = scored(index, ROWS)
    assert scores["rate"] == 8 * index.sa_code_size()
    error = np.mean((index.sa_decode(index.sa_encode(ROWS)) - ROWS) ** 2)
    assert scores["distortion"] == pytest.approx(error, rel=1e-5)
    assert len(trips.code_counts) == codebooks


def test_a_faiss_index_is_sound_in_other_processes():
    index = import_module("faiss").IndexPQ(8, 4, 4)
    index.train(ROWS)
    report = engine.check(index, ROWS, baselines=False)
    assert report.ok, as_text(report)
    assert "streams decode in another process" in as_text(report)


def test_the_codes_of_a_faiss_quantizer_are_its_nearest_centroids():
    faiss = import_module("faiss")
    quantizer = faiss.ProductQuantizer(8, 2, 3)
    quantizer.train(ROWS)
    centroids = faiss.vector_to_array(quantizer.centroids).reshape(2, 8, 4)
    nearest = np.square(ROWS.reshape(-1, 2, 1, 4) - centroids).sum(3).argmin(2)
    counts = [[book[code] for code in range(8)] for book in scored(quantizer, ROWS)[0].code_counts]
    assert counts == [np.bincount(column).tolist() for column in nearest.T]


@pytest.mark.parametrize(
    ("name", "settings", "bits", "codebooks"),
    [
        ("VectorQuantize", {"codebook_size": 32}, 5, 1),
        ("VectorQuantize", {"codebook_size": 32, "channel_last": False}, 5, 1),
        ("ResidualVQ", {"codebook_size": 16, "num_quantizers": 3}, 12, 3),
        ("ResidualVQ", {"codebook_size": (4, 32)}, 7, 2),
        ("GroupedResidualVQ", {"codebook_size": 8, "num_quantizers": 3, "groups": 2}, 18, 6),
        ("FSQ", {"levels": [8, 4, 4]}, 7, 1),
        ("ResidualFSQ", {"levels": [4, 4], "num_quantizers": 2}, 8, 2),
        ("LFQ", {"codebook_size": 256}, 8, 1),
        ("SimVQ", {"codebook_size": 64}, 6, 1),
    ],
)
def test_vector_quantize_pytorch(name, settings, bits, codebooks):
    layer = built("vector_quantize_pytorch", name, dim=8, **settings)
    trips, scores = scored(layer, ROWS)
    x, decoded = decoded_by(trips)
    given = torch.tensor(x).unsqueeze(2 if "channel_last" in settings else 1)
    np.testing.assert_allclose(decoded, layer(given)[0].reshape(x.shape), atol=1e-5)
    assert (scores["rate"], len(trips.code_counts)) == (pytest.approx(bits), codebooks)
