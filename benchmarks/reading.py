"""How the time to read a table grows with its rows.

python -m benchmarks.reading
"""

from functools import partial

import numpy as np

from benchmarks.harness import seconds
from engine.formats.gathering import Cutting, gather


def reading_time(rows: int, cell: str) -> float:
    values = np.random.default_rng(0).uniform(0, 1000, (rows, 6))
    lines = ["a,b,c,d,e,f", *(",".join(map(cell.format, row)) for row in values)]
    return seconds(partial(gather, [("a.csv", "\n".join(lines).encode())], Cutting()))


if __name__ == "__main__":
    for cell in ("{:.4f}", "${:.2f}-"):
        growth = reading_time(50_000, cell) / reading_time(5_000, cell)
        print(f"cells like {cell.format(12.5)}: ten times the rows take {growth:.1f} times as long")
