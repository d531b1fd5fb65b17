"""What quantizing a table of vectors does to a search in it by inner product.

Queries stay exact, as they do in a search index. Only the rows that are searched are decoded ones.
"""

import numpy as np
import torch

NEIGHBOURS, _MOST_QUERIES, _SIMILARITIES_AT_ONCE = 10, 2000, 2**22


class Search:
    """Each row, or a seeded 2,000 of them, is a query among the other rows."""

    def __init__(self, x: np.ndarray) -> None:
        self.x, self.queries = x, np.arange(len(x))
        if len(x) > _MOST_QUERIES:
            self.queries = np.random.default_rng(0).choice(len(x), _MOST_QUERIES, replace=False)
        self.scale = np.float32(np.abs(x).max() or 1)  # so that no product overflows
        self.nearest = self._nearest(x)

    def _nearest(self, rows: np.ndarray) -> np.ndarray:
        table, found = torch.from_numpy(rows / self.scale), []
        for some in np.array_split(self.queries, self._parts):
            similarities = torch.from_numpy(self.x[some] / self.scale) @ table.T
            similarities[np.arange(len(some)), some] = -np.inf
            found.append(similarities.topk(NEIGHBOURS).indices.numpy())
        return np.concatenate(found)

    @property
    def _parts(self) -> int:
        return -(-len(self.queries) * len(self.x) // _SIMILARITIES_AT_ONCE)

    def recall(self, decoded: np.ndarray) -> float:
        """The share of a query's ten nearest originals that are among its ten nearest decoded."""
        return float((self.nearest[:, :, None] == self._nearest(decoded)[:, None]).any(2).mean())

    def bias(self, decoded: np.ndarray) -> float:
        """The slope of decoded against true inner products, less 1. Negative, if they shrink."""
        x, y = self.x / self.scale, decoded / self.scale
        queries = x[self.queries]
        # Σ (q·x)(q·y) over all pairs, in whichever order needs the smaller matrix.
        weighted = np.linalg.multi_dot([x, queries.T, queries])
        weighted[self.queries] -= np.square(queries).sum(1, keepdims=True) * queries  # with itself
        true = float((weighted * x).sum(dtype=float))
        return float((weighted * y).sum(dtype=float)) / true - 1 if true > 0 else np.nan

    def scores(self, decoded: np.ndarray) -> dict[str, float]:
        return {"recall@10": self.recall(decoded), "inner-product-bias": self.bias(decoded)}
