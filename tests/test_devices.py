"""Everything on a pretend GPU, as CUDA and as MPS."""

import shutil
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace
from typing import get_args

import numpy as np
import pytest
import torch

import engine
import engine.device
from engine.analysis.views import portray
from engine.cli import doctor
from engine.codecs import pretrained
from engine.codecs.registry import METHODS
from engine.entropy.bitstream import unpack
from engine.errors import DeviceError, DeviceWarning
from engine.experiments import check as checking
from engine.experiments import sawbridge, sweep, trellises, uploaded
from engine.experiments.allocation import jobs as allocation
from engine.experiments.entropy import jobs as entropy
from engine.experiments.explore import JointJob, TrainingJob
from engine.experiments.features import jobs as features
from engine.experiments.features import scoring
from engine.experiments.invariance import jobs as invariance
from engine.experiments.perception import jobs as perception
from engine.experiments.photographs import jobs as photographs
from engine.experiments.photographs import realism
from engine.formats.gathering import Cutting
from engine.formats.media import png_file
from engine.invariances import INVARIANCES
from engine.jobs.job import Job
from engine.jobs.uploads import GivenFiles, UploadedFile, store_upload
from engine.sources.dataset import ArraySource
from engine.sweeps import executors
from engine.sweeps.batches import RunGroup
from engine.sweeps.results import RunSettings
from engine.training.fitting import checkpoints
from engine.training.klt import source_klt
from engine.training.priors import Prior
from engine.training.rehearsal import rehearsal
from tests.helpers import QUICK, VECTOR_METHODS, quick_codec, real_point
from tests.pretend_gpu import NAME, Interception, Misuse, pretend_gpu

pytestmark = pytest.mark.filterwarnings("ignore::engine.errors.CollapseWarning")
X = engine.source("banana").held_out(3000)
DIGITS = engine.source("mnist").parts()[0].subset(300)
SMALL_DIGITS = ArraySource(DIGITS.values[:, 2::3, 2::3][:, :8, :8], labels=DIGITS.labels)


@pytest.fixture(params=["cuda", "mps"])
def gpu(request):
    with pretend_gpu(request.param) as found:
        yield found
    source_klt.cache_clear()


@pytest.fixture
def cuda():
    with pretend_gpu("cuda") as found:
        yield found
    source_klt.cache_clear()


@pytest.fixture
def mps():
    """The stricter of the two: whatever CUDA refuses, it refuses too."""
    with pretend_gpu("mps") as found:
        yield found
    source_klt.cache_clear()


@pytest.fixture
def hurried():
    """Each operation is slow here."""
    with rehearsal(steps=3):
        yield


def test_the_pretence_is_strict(gpu):
    there = torch.ones(3, device=NAME)
    assert (there + 1).tolist() == [2, 2, 2]
    assert gpu.waits == 1
    misuses = [there.numpy, lambda: there + torch.ones(3)]
    misuses.append(lambda: there.normal_(generator=torch.Generator()))
    if gpu.kind == "mps":
        misuses += [
            there.double,
            (there.long() << 40).unique,
            lambda: torch.linalg.eigh(there.diag()),
        ]
    for misuse in misuses:
        with pytest.raises(Misuse):
            misuse()


def test_pretend_cuda_adds_in_no_fixed_order(cuda):
    values, rows = torch.tensor(X[:, 0], device=NAME), torch.zeros(len(X), device=NAME).long()
    assert len({float(values.new_zeros(1).index_add_(0, rows, values)) for _ in range(8)}) > 1


@pytest.mark.thorough(except_for=["mps-ntc", "mps-ecvq", "mps-pba"])
@pytest.mark.parametrize("method", VECTOR_METHODS)
def test_every_method_trains_as_well_and_its_streams_cross(gpu, method):
    codec = engine.train("banana", method, device=NAME, **QUICK[method])
    on_cpu = engine.load(codec.to_bytes(), "cpu")
    assert codec.device.type == engine.load(codec.to_bytes(), NAME).device.type == NAME
    for data in (codec.compress(X), on_cpu.compress(X)):
        assert np.allclose(codec.decompress(data), on_cpu.decompress(data), atol=1e-4)
    if not codec.representation_size:
        assert real_point(codec, X) == pytest.approx(real_point(quick_codec(method), X), rel=0.05)
    if gpu.kind == "cuda":
        again = engine.train("banana", method, device=NAME, **QUICK[method])
        assert again.to_bytes() == codec.to_bytes()


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((method, {}) for method in VECTOR_METHODS),
        *(("ntc", {"prior": prior, "latents": 2}) for prior in get_args(Prior)),
        *(("ntc", {"rounding": rounding}) for rounding in ("noise", "straight-through")),
        *(("linear", {"transform": name, "dither": True}) for name in ("dct", "daubechies")),
        ("pba", {"a": "auto"}),
        ("trellis", {"transform": "network"}),
        ("linear", {"joint": True}),
        ("ntc", {"networks": "convolutional", "hidden": (4,)}),
        ("universal", {"preset": "flow", "code": 2, "steps": 1}),
        *(("vic", {"invariance": name}) for name in ("affine", "same-label", "permutation")),
    ],
    ids=str,
)
def test_every_option_and_prior_runs_on_images(mps, hurried, method, options):
    codec = engine.train(SMALL_DIGITS, method, device=NAME, **QUICK[method] | options)
    there, here = (
        engine.evaluate(c, SMALL_DIGITS) for c in (codec, engine.load(codec.to_bytes(), "cpu"))
    )
    assert (there.rate, there.distortion) == pytest.approx(
        (here.rate, here.distortion), nan_ok=True
    )


@pytest.mark.parametrize("name", [n for n, one in INVARIANCES.items() if one.has_invariant])
def test_every_invariance_of_vectors_runs(mps, hurried, name):
    codec = engine.train(X, "vic", 8, device=NAME, invariance=name)
    assert np.isfinite(engine.evaluate(codec, X).cost)


@pytest.mark.thorough(except_for=["mps"])
def test_the_photograph_codec_trains_there_and_reads_the_same_latents(gpu):
    x = engine.source("photos").uncut()[0][None, 100:171, 200:293]
    trained = engine.train("photos", "conv", device=NAME, **QUICK["conv"])
    for there in (trained, engine.load("photos-conv", NAME)):
        here = engine.load(there.to_bytes(), "cpu")
        assert there.device.type == NAME
        for data in (there.compress(x), here.compress(x)):
            assert there.read_latents(unpack(data)).equal(here.read_latents(unpack(data)))
            assert np.abs(there.decompress(data) - here.decompress(data)).max() < 1 / 255


def test_texture_is_painted_and_learned_there(mps):
    x = engine.source("photos").uncut()[0][None, 100:180, 200:293]
    there, here = (engine.load("photos-conv", device) for device in (NAME, "cpu"))
    data = here.compress(x, step=2.5)
    assert (
        np.abs(there.decompress(data, realism=1) - here.decompress(data, realism=1)).max() < 1 / 255
    )
    briefly = {"steps": 1, "batch": 1, "crop": 72, "width": 8, "blocks": 1, "resnet": None}
    assert engine.train_texture(there, x, **briefly) is there.texture


@pytest.mark.thorough
def test_the_papers_convolutional_networks_run(gpu):
    settings = {"bits": 6, "preset": "paper-mnist", "steps": 1, "weights": [0.015]}
    codec = engine.train(DIGITS.values[:70], "universal", device=NAME, **settings)
    assert codec.decompress(codec.compress(DIGITS.values[:2])).shape == (2, 28, 28)


@pytest.mark.thorough(except_for=["mps-banana"])
@pytest.mark.parametrize("spec", ["gaussian", "banana", "sawbridge", "gaussian:dim=4", "mnist"])
def test_every_kind_of_portrait_is_the_cpus(gpu, spec):
    name = next(r.name for r in engine.shipped() if (r.source, r.method) == (spec, "ntc"))
    there, here = (
        portray(engine.load(name, device), engine.source(spec), quick=True)
        for device in (NAME, "cpu")
    )
    assert there.measurement == here.measurement
    assert type(there.view) is type(here.view)


DIGIT_CODEC = "mnist-universal-4.75"
JOBS = [
    TrainingJob(source="gaussian", method="ntc", lam=3, samples=2000),
    allocation.SpectrumJob(source="melody"),
    allocation.SeriesJob(source="photos", method="pba"),
    allocation.AccuracyJob(source="mnist", method="pca"),
    allocation.BaselinesJob(source="photos"),
    allocation.FitJob(source="melody", method="lloyd-max", bits=64),
    allocation.AlignmentJob(source="banana"),
    checking.CheckJob(codec="gaussian-ntc-8"),
    entropy.PriorsJob(source="banana"),
    entropy.HyperpriorJob(source="gaussian:dim=16", seeds=1),
    JointJob(source="mixture"),
    entropy.StepsJob(source="mnist"),
    entropy.GapJob(source="gaussian", lam=2, rounding="annealed"),
    invariance.OptimumJob(invariance="rotation"),
    invariance.LadderJob(invariance="rotation", method="bince"),
    invariance.LiveCellsJob(invariance="rotation", method="vic", lam=5, seed=0),
    invariance.DigitsJob(method="vic", invariance="same-label", lam=6000),
    invariance.DigitLadderJob(method="ntc"),
    invariance.BinceJob(),
    invariance.ImageFilesJob(),
    invariance.EmbeddingsJob(),
    perception.GaussianJob(),
    perception.MixingJob(source="banana", lam=2),
    perception.JudgeJob(),
    perception.RivalsJob(seed=0),
    perception.ColourJob(),
    perception.GalleryJob(codec=perception.FLOW_CODECS[4.75]),
    perception.TradeoffJob(codec=DIGIT_CODEC),
    perception.GalleryJob(codec=DIGIT_CODEC),
    perception.DecoderJob(codec=DIGIT_CODEC, weight=0.01),
    features.FlowersJob(),
    features.ThumbnailsJob(),
    features.CollectionJob(archive="made by the test"),
    photographs.PhotoJob(),
    photographs.RescoreJob(score="ssimulacra2", steps=(1,)),
    photographs.TextureJob(),
    photographs.TextureTradeoffJob(),
    photographs.RehearsalJob(),
    photographs.DecodeJob(stream="made by the test"),
    photographs.KodakJob(),
    photographs.DensityJob(),
    photographs.OneStepJob(steps=1),
    sawbridge.SweepJob(source="sawbridge", code="dct-dithered"),
    sawbridge.IntervalsJob(),
    sawbridge.LearnedJob(),
    sweep.RunGroupJob(
        source="banana", runs=[RunSettings(source="banana", method="linear", lam=2, seed=0)]
    ),
    trellises.DozensJob(),
    trellises.TrellisGapsJob(),
    uploaded.ReadJob(files=GivenFiles(name="a"), cutting=Cutting()),
    uploaded.RoundTripJob(codec="mnist-ntc-2000", upload="made by the test", file_name="a.png"),
]


def test_no_job_is_left_out():
    def kinds(base):
        return {kind for child in base.__subclasses__() for kind in (child, *kinds(child))}

    own = {kind for kind in kinds(Job) if kind.__module__.startswith("engine.")}
    assert {type(job) for job in JOBS} == {kind for kind in own if not kind.__abstractmethods__}


@pytest.fixture
def small_data(monkeypatch):
    """Few samples and few rungs, which changes no line that a job runs."""
    from engine.experiments.allocation import budgets as budgets
    from engine.sources import base, dataset, mnist, photos
    from engine.training.convolutional import small_images
    from engine.training.methods import conv

    for name in ("training_samples", "held_out"):
        whole = getattr(base.Distribution, name)
        monkeypatch.setattr(
            base.Distribution, name, lambda s, n, seed=0, f=whole: f(s, min(n, 1200), seed)
        )
    parts = tuple(dataset.Part.select(part, slice(60)) for part in mnist.Mnist().parts())
    monkeypatch.setattr(mnist, "_embedded_split", lambda: parts)
    corner = photos.photograph("cat")[:24, :32]
    for module in (photos, photographs):
        monkeypatch.setattr(module, "photograph", lambda name: corner)
    # What is computed from the small data must not stay in a cache for later tests.
    monkeypatch.setattr(photos, "_patches", photos._patches.__wrapped__)
    monkeypatch.setattr(photographs, "RATES", (0.7,))
    monkeypatch.setattr(photographs, "STEPS", (0.7, 1.0, 2.0))
    monkeypatch.setattr(photographs, "TEXTURE_STEPS", (2.5,))
    monkeypatch.setattr(realism, "PatchJudge", lambda *given: lambda images: [0.0])  # on the CPU
    monkeypatch.setattr(conv, "Options", partial(conv.Options, batch=1, crop=16))
    stream = UploadedFile(
        np.frombuffer(engine.load("photos-conv", "cpu").compress(corner[None]), "u1")
    )
    monkeypatch.setattr(photographs, "stored_upload", {"made by the test": stream}.get)
    monkeypatch.setattr(budgets, "budgets_for", lambda dimensions: (32, 64))
    monkeypatch.setattr(invariance, "CONTRASTIVE_LAMS", (3,))
    monkeypatch.setattr(invariance, "vic_ladder", partial(list, invariance.vic_ladder()[1:2]))
    monkeypatch.setattr(small_images, "_BATCH", 8)
    for name in ("STEPS", "STATES", "SHORT_STATES", "LENGTHS"):
        monkeypatch.setattr(trellises, name, getattr(trellises, name)[:1])
    monkeypatch.setattr(perception, "RIVAL_WEIGHTS", (0.01,))
    thumbnails = np.resize(corner, (60, 32, 32, 3)), np.arange(60) % 10
    colour = ArraySource(thumbnails[0], labels=thumbnails[1])
    monkeypatch.setattr(perception.ColourJob, "images", lambda job: colour)
    monkeypatch.setattr(invariance, "PLANE_LAMS", {"bince": (2,)})
    monkeypatch.setattr(
        sawbridge, "CODES", {n: (*c[:2], c[2][:1]) for n, c in sawbridge.CODES.items()}
    )


class TinyEncoder(torch.nn.Module):
    def forward(self, pixel_values):
        return SimpleNamespace(pooler_output=pixel_values.flatten(1)[:, :384])


def with_photographs(job, monkeypatch, folder):
    """The job on four small pictures, with a stand-in for the network and its preparation."""

    def prepare(images, **changes):
        return {"pixel_values": [np.moveaxis(np.asarray(images.resize((16, 16)), "f"), 2, 0)]}

    prepare.to_dict = dict
    monkeypatch.setattr(pretrained, "_loaded", lambda model: (TinyEncoder(), prepare, "pooled"))
    monkeypatch.setattr(scoring, "require_same_encoder", lambda codec, encoder: None)
    monkeypatch.setattr(scoring, "SHRINKINGS", scoring.SHRINKINGS[-1:])
    x, labels = DIGITS.values[:4], [0, 0, 1, 1]
    np.savez(folder / "a.npz", x=x, x_test=x, y_test=labels)
    for name, read in scoring.as_files(x, labels):
        (folder / "photos" / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / "photos" / name).write_bytes(read())
    (folder / "photos" / "LICENSE.txt").write_text("0/0.bmp CC-BY by a test - http://x.invalid")
    archive = np.fromfile(shutil.make_archive(folder / "all", "zip", folder / "photos"), "u1")
    monkeypatch.setattr(features, "stored_upload", lambda name: UploadedFile(archive))
    return job.model_copy(update={"folder": folder / "photos", "file": folder / "a.npz"})


@pytest.mark.thorough(except_for=["TrainingJob", "PhotoJob"])
@pytest.mark.parametrize("job", JOBS, ids=lambda job: type(job).__name__)
def test_every_page_job_runs(mps, hurried, small_data, job, monkeypatch, tmp_path):
    if isinstance(job, features.EncoderJob):
        job = with_photographs(job, monkeypatch, tmp_path)
    if isinstance(job, uploaded.RoundTripJob):
        digit = np.frombuffer(png_file(DIGITS.values[0] / 255), np.uint8)
        job = job.changed(upload=store_upload(UploadedFile(digit)))
    if isinstance(job, uploaded.ReadJob):
        np.save(tmp_path / "a.npy", DIGITS.values[:20])
        job = job.changed(files=job.files.changed(shared=tmp_path / "a.npy"))
    *_, last = job.model_copy(update={"device": NAME}).placed_run()
    assert (last.device, last.notice) == (NAME, "")
    assert last.result is not None
    assert "Misuse" not in getattr(last.result, "report_json", "")


@pytest.mark.thorough(except_for=["mps-ntc"])
@pytest.mark.parametrize("method", [m for m in VECTOR_METHODS if "steps" in QUICK[m]])
def test_training_loops_do_not_wait_for_the_device(gpu, method):
    def waits(steps):
        before = gpu.waits
        count = len(
            list(checkpoints("banana", method, device=NAME, **QUICK[method] | {"steps": steps}))
        )
        return np.array([gpu.waits - before, count])

    short = 2 if method == "universal" else 10  # it has many stages of that length
    further_waits, further_checkpoints = waits(2 * short) - waits(short)
    assert further_checkpoints >= 10
    assert further_waits <= (0.2 * further_checkpoints if method == "ecvq" else 0)


def test_a_whole_ecvq_run_waits_less_than_once_a_checkpoint(cuda):
    count = len(list(checkpoints("banana", "ecvq", 8, device=NAME, size="small")))
    assert cuda.waits < count / 2


@pytest.mark.thorough(except_for=["mps"])
def test_a_stack_of_runs_does_not_wait_at_each_step(gpu):
    def waits(steps):
        before = gpu.waits
        engine.train_many(X, "ntc", [2, 4], device=NAME, steps=steps, latents=1, searches=False)
        return gpu.waits - before

    assert waits(20) == waits(10)


def test_auto_chooses_by_the_size_of_the_work(cuda, monkeypatch):
    def place(source, **more):
        return engine.train(source, "ntc", 2, steps=1, latents=1, **more).device.type

    assert [place(X), place(X, batch=16_384), place(SMALL_DIGITS)] == ["cpu", NAME, NAME]
    assert [place(X, device=NAME), place(SMALL_DIGITS, device="cpu")] == [NAME, "cpu"]
    names = ("banana-ntc-8", "mnist-ntc-250")
    assert [engine.load(name).device.type for name in names] == ["cpu", NAME]
    jobs = [TrainingJob(source=spec, method="ntc", lam=1) for spec in ("mixture", "photos")]
    assert [job.chosen_device().type for job in jobs] == ["cpu", NAME]
    monkeypatch.setenv("RATESCOPE_DEVICE", NAME)
    assert place(X) == NAME


@pytest.mark.parametrize(
    "failure",
    [
        torch.OutOfMemoryError("Tried to allocate 2 GiB"),
        RuntimeError("MPS backend out of memory (MPS allocated: 9 GB)"),
        NotImplementedError("The operator 'aten::x' is not currently implemented"),
    ],
)
def test_training_goes_on_on_the_cpu_only_under_auto(cuda, failure):
    cuda.budget, cuda.failure = 60, failure
    with pytest.warns(DeviceWarning, match="went on on the CPU"):
        codec = engine.train(SMALL_DIGITS, "linear", 500)
    assert codec.to_bytes() == engine.train(SMALL_DIGITS, "linear", 500, device="cpu").to_bytes()
    with pytest.raises(DeviceError, match="Choose the device cpu or auto"):
        engine.train(SMALL_DIGITS, "linear", 500, device=NAME)


def test_a_fault_of_ours_is_not_blamed_on_the_device(cuda):
    cuda.budget, cuda.failure = 0, RuntimeError("shapes do not match")
    with pytest.raises(RuntimeError, match="shapes"):
        engine.train(SMALL_DIGITS, "linear", 500)


@pytest.mark.parametrize("budget", [0, 35])
def test_a_loaded_codec_moves_to_the_cpu_in_mid_use(cuda, budget):
    codec, x = engine.load("mnist-ntc-250"), DIGITS.values[:5]
    cuda.budget = cuda.operations + budget
    with pytest.warns(DeviceWarning):
        decoded = codec.decompress(codec.compress(x))
    on_cpu = engine.load("mnist-ntc-250", "cpu")
    assert np.array_equal(decoded, on_cpu.decompress(on_cpu.compress(x)))


def test_a_job_goes_on_on_the_cpu_and_says_so(cuda):
    cuda.budget = 10
    *_, last = perception.GalleryJob(codec=DIGIT_CODEC).placed_run()
    assert last.device == "cpu"
    assert "out of memory" in last.notice
    assert last.result.decoded.shape[-2:] == (28, 28)


def test_a_sweep_keeps_its_runs_when_the_device_fails(cuda, tmp_path):
    def run(lams, **more):
        return engine.sweep([SMALL_DIGITS], "linear", lams, output=tmp_path / "s.json", **more)

    run([100])
    cuda.budget = 0
    refused = run([100, 200], device=NAME)
    assert [point.device for point in refused.points] == [NAME]
    assert "out of memory" in refused.failures[0].problem
    first, second = run([100, 200]).points
    assert (first, second.device) == (refused.points[0], "cpu")
    assert "went on on the CPU" in second.warning


def test_threads_take_turns_on_mps():
    def trip(_):
        with Interception():
            return codec.decompress(codec.compress(DIGITS.values)).tobytes()

    interval = sys.getswitchinterval()
    with pretend_gpu("mps"), ThreadPoolExecutor(4) as pool:
        codec = engine.load("mnist-ntc-250")
        sys.setswitchinterval(1e-5)
        try:
            assert len(set(pool.map(trip, range(12)))) == 1
        finally:
            sys.setswitchinterval(interval)


@pytest.mark.thorough
def test_the_doctor_crosses_devices_and_reports_a_failing_one(cuda, monkeypatch, hurried):
    monkeypatch.setattr(doctor, "METHODS", {"pca": METHODS["pca"]})
    results = list(doctor.examine())
    assert [r.where for r in results[:4]] == [NAME, "cpu", f"{NAME} > cpu", f"cpu > {NAME}"]
    assert all(result.is_ok for result in results)
    cuda.budget = 0
    failed, on_cpu = list(doctor.examine())[:2]
    assert "FAILED" in str(failed)
    assert "out of memory" in str(failed)
    assert on_cpu.is_ok


def test_cuda_keeps_full_precision_whatever_a_library_has_set(monkeypatch):
    monkeypatch.setattr(torch.backends, "fp32_precision", "tf32")
    with pretend_gpu("cuda") as gpu, warnings.catch_warnings(action="error"):
        codec = engine.train("banana", "ntc", device=NAME, **QUICK["ntc"])
        engine.evaluate(codec, samples=100)
        photos = engine.load("photos-conv", NAME)
        photos.decompress(photos.compress(np.zeros((1, 16, 16, 3), np.uint8)))
        assert (codec.device.type, photos.device.type, gpu.rough_products) == (NAME, NAME, 0)
        torch.ones(2, 2, device=NAME) @ torch.ones(2, 2, device=NAME)
        assert gpu.rough_products == 1  # the caller's own setting is back


@pytest.mark.parametrize(
    ("cuda", "is_counted", "cause"),
    [(None, False, "without CUDA"), ("13.0", True, "no longer"), ("13.0", False, "a driver")],
)
def test_a_gpu_that_this_pytorch_cannot_use_is_named(monkeypatch, cuda, is_counted, cause):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setattr(engine.device, "_nvidia_card", lambda: "Tesla V100")
    monkeypatch.setattr(torch.version, "cuda", cuda)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: is_counted)
    monkeypatch.setattr(torch.cuda, "get_arch_list", lambda: ["sm_75", "sm_90a", "compute_120"])
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda: (7, 0))
    assert "cuda" not in engine.device.available_devices()
    assert all(part in engine.device.idle_gpu() for part in ("Tesla V100", cause, "--torch"))


def test_a_sweep_takes_the_cores_for_work_that_stays_on_the_cpu(monkeypatch):
    def group(dimensions):
        run = RunSettings(source="any", method="ntc", lam=1, seed=0)
        return RunGroup((run,), "small", {}, "auto", False, dimensions)

    pools = []
    monkeypatch.setattr(executors, "cpu_count", lambda: 16)
    monkeypatch.setattr(executors, "_in_pool", lambda *given: pools.append(given) or [])
    with pretend_gpu("cuda"):
        list(executors.locally([group(2), group(784), group(2)], {}, None))
    assert [(len(groups), workers) for groups, _, workers in pools] == [(2, 8), (1, 1)]
