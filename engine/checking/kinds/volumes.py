"""Arrays of any shape that are each coded whole, such as a simulation's fields."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from engine.checking.kinds.base import DataKind
from engine.checking.kinds.benches.arrays import VolumeBench
from engine.checking.kinds.benches.base import Bench
from engine.checking.kinds.data import CheckData, Results, one_by_one
from engine.checking.options import Kind
from engine.checking.report.model import Exhibit
from engine.formats.arrays import parse_arrays
from engine.formats.collection import Remarks
from engine.formats.kinds import FileKind
from engine.formats.samples import as_numbers


class Volumes(DataKind):
    name: ClassVar[Kind] = "volume"
    file_kind: ClassVar[FileKind | None] = "array"
    has_rows = True
    checks: ClassVar[tuple[str, ...]] = ()
    bench: ClassVar[type[Bench]] = VolumeBench

    @classmethod
    def parse(cls, content: bytes, name: str) -> Any:
        return parse_arrays(content, name)

    @classmethod
    def sample_in(cls, parsed: Any, name: str, remarks: Remarks) -> np.ndarray:
        return as_numbers(parsed.samples)

    @classmethod
    def cut(cls, x: np.ndarray, name: str, limit: int | None) -> CheckData:
        return one_by_one(list(x[:limit]), cls.name, name)

    def part(self, x: np.ndarray) -> np.ndarray:
        return super().part(x) if len(x) > 1 else x

    def exhibits(self, results: Results) -> Iterator[Exhibit]:
        for title, index in (("best", results.worst_first[-1]), ("worst", results.worst_first[0])):
            pair = dict(zip(("original", "decoded"), results.pair(index), strict=True))
            yield Exhibit(title=f"The {title}: {results.scores[index].name}", **self.drawn(pair))
