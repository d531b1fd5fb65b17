"""Two pictures that the stage shows under one divider, and that are exported side by side."""

import base64
import io
from collections.abc import Sequence

import numpy as np
from PIL import Image

from engine.figures.pieces import hidden_axis, label, layout, picture
from engine.figures.scene import Json

_GAP = 8


def right_side(width: int) -> int:
    """Where the second picture starts."""
    return width + _GAP


def placed_file(content: bytes, width: int, height: int, left: float = 0) -> Json:
    """A layout image, from a file that browsers can show."""
    kind = str(Image.open(io.BytesIO(content)).format).lower()
    spot = picture(np.zeros((1, 1), np.uint8), (left, left + width), (0, height))
    return spot | {"source": f"data:image/{kind};base64,{base64.b64encode(content).decode()}"}


def wipe(width: int, height: int, images: Sequence[Json]) -> Json:
    """With its frames' images, there must be a left one and a right one.

    A third, with the name "blended", is laid over the right one,
    as opaque as the layout's `blend` says.
    """
    return layout(
        meta="compare",
        xaxis=hidden_axis((0, right_side(width) + width)),
        yaxis=hidden_axis((0, 1.08 * height), scaleanchor="x"),
        images=list(images),
    )


def wipe_tags(left: str, right: str, width: int, height: int) -> list[Json]:
    places = ((left, 0), (right, right_side(width)))
    return [label(text, x, height, xanchor="left", yanchor="bottom") for text, x in places]
