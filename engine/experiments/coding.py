"""Small experiments with entropy coders. All of them are quick, and need only NumPy."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import entr

from engine.analysis.rates import empirical_entropy, payload_bytes
from engine.entropy.coder import BLOCK_ROWS, SymbolCoder
from engine.entropy.joint_coder import JointCoder
from engine.entropy.piecewise import PiecewiseLinear
from engine.entropy.range_coder import Group, RangeCoder, rows_by_table
from engine.entropy.tables import table_from_symbols
from engine.sources.banana import Banana
from engine.theory.lattices import LATTICES

_VALUES, _CONTEXTS = 2**16, 8


def entropy_of(counts: np.ndarray) -> float:
    return float(entr(counts / counts.sum()).sum() / np.log(2))


def _rate(coder: SymbolCoder, symbols: np.ndarray) -> float:
    return 8 * payload_bytes(coder, symbols) / len(symbols)


def _factorized_coder(symbols: np.ndarray) -> RangeCoder:
    return RangeCoder([table_from_symbols(column) for column in symbols.T])


@dataclass(frozen=True)
class Tables:
    separate_rate: float
    joint_rate: float
    """Real bits for each held-out sample."""
    mutual_information: float
    shares: np.ndarray
    """Of each cell of the grid, whose centres are `axes`."""
    axes: tuple[np.ndarray, ...]


def compare_tables(step: float) -> Tables:
    """Code the banana with a table for each coordinate, and with one joint table.

    The samples are rounded to a square grid of side `step` along their principal axes. Returns
    `Tables`: both real rates and the coordinates' mutual information, in bits for each sample.
    """
    seen, unseen = Banana().training_samples(_VALUES), Banana().held_out(_VALUES)
    basis = np.linalg.eigh(np.cov(seen.T))[1][:, ::-1]
    basis = basis * np.sign(basis[0])
    fitted, symbols = (
        np.rint((x - seen.mean(axis=0)) @ basis / step).astype(np.int32) for x in (seen, unseen)
    )
    low, high = symbols.min(axis=0), symbols.max(axis=0)
    counts = np.zeros(high - low + 1)
    np.add.at(counts, tuple((symbols - low).T), 1)
    return Tables(
        _rate(_factorized_coder(fitted), symbols),
        _rate(JointCoder.fitted(fitted), symbols),
        empirical_entropy(symbols) - entropy_of(counts),
        counts / len(symbols),
        tuple(step * np.arange(start, end + 1) for start, end in zip(low, high, strict=True)),
    )


def code_gaussians(variances: np.ndarray, level: float) -> tuple[float, float]:
    """Reverse water-filling with real bytes, on independent Gaussians of these `variances`.

    Each component whose variance is above the water `level` is rounded with the step √(12·level),
    and the others are not sent. Returns the bits and the squared error of a sample, both summed
    over its components.
    """
    x = np.random.default_rng(0).normal(0, np.sqrt(variances), (2, 2**13, len(variances)))
    step = np.sqrt(12 * level)
    fitted, symbols = np.where(variances > level, np.rint(x / step), 0).astype(np.int32)
    errors = np.square(x[1] - step * symbols).sum(axis=1)
    return _rate(_factorized_coder(fitted), symbols), float(errors.mean())


def code_latent(density: PiecewiseLinear, values: np.ndarray) -> tuple[int, float]:
    """Round `values`, of shape (n,), and range-code them with the table of `density`.

    Returns the number of bytes written, and the empirical entropy of all n rounded values in bytes.
    """
    symbols = np.rint(values).astype(np.int32)[:, None]
    written = payload_bytes(RangeCoder([density.table()]), symbols)
    return written, empirical_entropy(symbols) * len(symbols) / 8


def _context(points: np.ndarray, axis: int) -> np.ndarray:
    """All that a lattice point's earlier coordinates rule out is told by these parities."""
    if axis == 0:
        return np.zeros_like(points[:, 0])
    parity = points[:, 0] % 2
    if axis < points.shape[1] - 1:
        return parity
    return parity + 2 * (points[:, :axis].sum(axis=1) % 4)


class _LatticeCoder(RangeCoder):
    @property
    def latents(self) -> int:
        return len(self.tables) // _CONTEXTS

    def _groups(self, block: np.ndarray, first_row: int) -> Iterator[Group]:
        for axis in range(self.latents):
            yield from rows_by_table(axis, _CONTEXTS * axis + _context(block, axis))


def code_with_lattice(name: str, step: float) -> tuple[float, float]:
    """Quantize unit Gaussian samples to a lattice, and code the points to real bytes.

    `name` is "integer", "hexagonal", "D₄" or "E₈". In n dimensions a cell's volume is `step`ⁿ.
    Returns the bits and the squared error for each value.
    """
    lattice, rng = LATTICES[name], np.random.default_rng(0)
    scale = step / lattice.volume ** (1 / lattice.dimensions)
    x = rng.standard_normal((_VALUES // 2 + 2 * _VALUES // lattice.dimensions, lattice.dimensions))
    fitted, points = np.split(
        np.rint(lattice.nearest(x / scale) / lattice.grid).astype(np.int32), [_VALUES // 2]
    )
    columns = (
        fitted[_context(fitted, axis) == context, axis]
        for axis in range(lattice.dimensions)
        for context in range(_CONTEXTS)
    )
    coder = _LatticeCoder([table_from_symbols(c if len(c) else fitted[:1, 0]) for c in columns])
    payload = coder.write(np.split(points, range(BLOCK_ROWS, len(points), BLOCK_ROWS)))
    decoded = np.concatenate(list(coder.read(payload, len(points)))) * lattice.grid * scale
    return 8 * len(payload) / points.size, float(np.square(decoded - x[_VALUES // 2 :]).mean())
