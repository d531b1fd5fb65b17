"""Small previews of samples and of bytes."""

from collections.abc import Mapping, Sequence

import numpy as np
import streamlit as st

from engine.entropy.bitstream import HEADER_BYTES
from engine.figures.pieces import axis, layout, legend, line
from engine.figures.theme import PALETTE, SOFT
from engine.formats.media import for_display, to_pixels
from pages.common import stage


def hex_dump(stream: bytes, max_payload_bytes: int = 64) -> str:
    def rows(name: str, content: bytes) -> list[str]:
        lines = [content[start : start + 16].hex(" ") for start in range(0, len(content), 16)]
        return [f"{name if i == 0 else '':8}{line}" for i, line in enumerate(lines or ["(empty)"])]

    payload = stream[HEADER_BYTES:]
    lines = rows("header", stream[:HEADER_BYTES]) + rows("payload", payload[:max_payload_bytes])
    if len(payload) > max_payload_bytes:
        lines.append(f"{'':8}… and {len(payload) - max_payload_bytes:,} more bytes")
    return "\n".join(lines)


def show_samples(
    rows: Mapping[str, np.ndarray], is_image: bool, side: int = 56, columns: Sequence[str] = ()
) -> None:
    """The first few samples of each named array, as images, curves, or a table's `columns`."""
    first = next(iter(rows.values()))
    if len(first) == 0:
        return
    if columns and len(columns) == first[0].size:
        places = [(index, name) for index in range(min(len(first), 5)) for name in rows]
        values = np.array([rows[name][index].ravel() for index, name in places], float)
        labels = [f"{name} {index + 1}" for index, name in places]
        st.dataframe({"": labels} | dict(zip(columns, values.T, strict=True)), hide_index=True)
    elif is_image and first.shape[3:] in ((), (3,)) and first.ndim >= 3:
        sheet = np.vstack([np.hstack(list(samples[:12])) for samples in rows.values()])
        zoom = max(side // first.shape[1], 1)
        pixels = (
            to_pixels(for_display(sheet, first[:100])).repeat(zoom, axis=0).repeat(zoom, axis=1)
        )
        st.image(pixels, " over ".join(rows).capitalize(), output_format="PNG")
    elif first[0].size > 4:
        curves = [
            line(
                (np.arange(x[0].size), x[0].ravel()),
                SOFT if name == "original" else PALETTE[0],
                name=name,
            )
            for name, x in rows.items()
        ]
        figure = layout("The first sample", xaxis=axis("Position"), yaxis=axis("Value"), **legend())
        stage.still([stage.Chart(curves, figure, "The first sample")], "_".join(rows), "", 240)
    else:
        st.table(
            {name: [_spelled(sample) for sample in samples[:5]] for name, samples in rows.items()},
            border="horizontal",
        )


def _spelled(sample: np.ndarray) -> str:
    return ", ".join(f"{value:.3f}".replace("-", "−") for value in sample.ravel())
