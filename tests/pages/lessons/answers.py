"""Each numeric answer of the shipped lessons, computed without the pages. By lesson and step."""

import numpy as np
from scipy.stats import binom

import engine
from engine.experiments.coding import code_with_lattice, compare_tables
from engine.experiments.photographs.jobs import DensityJob
from engine.jobs.stored import shipped_result


def cost_of_separate_tables():
    tables = compare_tables(0.5)
    return tables.separate_rate - tables.joint_rate


def gap_on_a_gaussian(codec, samples):
    point = engine.evaluate(engine.load(codec), samples=samples)
    return point.rate + 0.5 * np.log2(point.distortion)


def gain_of_eight_dimensions():
    rates, errors = np.array([code_with_lattice(name, 0.25) for name in ("integer", "E₈")]).T
    return -np.diff(rates + 0.5 * np.log2(errors))[0]


def lead_of_pba():
    pca = engine.train("mnist", "pca", bits=392, component_bits="auto")
    pba = engine.train("mnist", "pba", bits=392, whole_bits=True)
    return 10 * np.log10(engine.evaluate(pca).distortion / engine.evaluate(pba).distortion)


def latents_of_the_sawbridge():
    return engine.load("sawbridge-ntc-140").latents


def bits_to_halve_the_error():
    codecs = (engine.load(f"sawbridge-ntc-{lam}") for lam in (70, 140))
    coarse, fine = (engine.evaluate(codec, samples=4000) for codec in codecs)
    return (fine.rate - coarse.rate) / np.log2(coarse.distortion / fine.distortion)


def saving_of_the_context_model():
    found = shipped_result(DensityJob())
    at = found.steps == 1
    return 100 * (1 - found.contextual[at].sum() / found.separate[at].sum())


def price_of_a_random_sample():
    codec, x = engine.load("banana-ecvq-2"), engine.source("banana").held_out(100_000)
    cells = np.unique(codec.symbols(x), axis=0, return_inverse=True)[1].ravel()
    by_cell = x[np.argsort(cells, kind="stable")]
    least = np.mean((codec.decompress(codec.compress(x)) - x) ** 2)
    return np.mean(np.diff(by_cell, axis=0) ** 2) / least  # the next sample of the same cell


ANSWERS = {
    ("codes", 4): cost_of_separate_tables,
    ("2-the-bound", 2): lambda: gap_on_a_gaussian("gaussian-ecvq-64", 100_000),
    ("2-the-bound", 6): gain_of_eight_dimensions,
    ("2-the-bound", 8): lambda: gap_on_a_gaussian("gaussian-trellis-32", 50_000),
    ("3-allocation", 2): lead_of_pba,
    ("3-allocation", 3): lambda: np.log2(15 / 4),
    ("5-sawbridge", 1): latents_of_the_sawbridge,
    ("5-sawbridge", 2): bits_to_halve_the_error,
    ("photographs", 4): saving_of_the_context_model,
    ("4-perception", 4): price_of_a_random_sample,
    ("7-invariance", 1): lambda: binom(256, 0.5).entropy() / np.log(2),
}
