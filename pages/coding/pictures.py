"""What each of the three coders has in hand, after some symbols."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from engine.entropy import by_hand
from pages.common.figures import hidden_axis, label, layout, line, markers, unlisted
from pages.common.stage import Chart
from pages.common.stage.scene import Json
from pages.common.theme import GRID, INK, PALETTE, SOFT, translucent

LETTERS = "ABCDE"
COLOURS = (PALETTE[5], PALETTE[1], PALETTE[0], PALETTE[2], PALETTE[4])
_ROWS = 4


def text(words: str, x: float, y: float, colour: str = INK, size: int = 14, **more: object) -> Json:
    return label(words, x, y, font={"size": size, "color": colour}, **more)


def frame_of(heading: str) -> Chart:
    fixed = {"fixedrange": True}
    figure = layout(
        heading,
        margin={"l": 8, "r": 8, "t": 32, "b": 4},
        xaxis=hidden_axis((-0.03, 1.03), **fixed),
        yaxis=hidden_axis((0, 1), **fixed),
    )
    return Chart([markers(([], []), {})], figure, heading, 1.25)


def _box(left: float, right: float, low: float, high: float, colour: str, name: str) -> Json:
    outline = ([left, right, right, left, left], [low, low, high, high, low])
    return line(outline, colour, 0, fill="toself", fillcolor=colour, **unlisted(name))


def tree(symbols: Sequence[int], model: by_hand.Model) -> Chart:
    words = by_hand.huffman_words(model)
    across = dict(zip(sorted(words), np.linspace(0.08, 0.92, len(words)), strict=True))
    depth = max(map(len, words))

    def place(node: str) -> tuple[float, float]:
        x = across[node] if node in across else (place(f"{node}0")[0] + place(f"{node}1")[0]) / 2
        return float(x), 0.95 - 0.75 * len(node) / depth

    data, notes = [], []
    for node in sorted({word[:end] for word in words for end in range(1, len(word) + 1)}):
        ends, is_taken = (
            np.array([place(node[:-1]), place(node)]),
            words[symbols[-1]].startswith(node),
        )
        colour = COLOURS[symbols[-1]] if is_taken else SOFT
        data.append(line(ends.T, colour, 4 if is_taken else 1.2, **unlisted(f"branch {node}")))
        notes.append(
            text(
                node[-1],
                ends[:, 0].mean(),
                ends[:, 1].mean(),
                colour,
                xshift=24 * int(node[-1]) - 12,
                yshift=7,
            )
        )
    for symbol, word in enumerate(words):
        leaf = f"<b>{LETTERS[symbol]}</b><br>{word}<br>{model[symbol]}/{sum(model)}"
        notes.append(text(leaf, *place(word), COLOURS[symbol], yanchor="top"))
    return Chart(data, {"annotations": notes})


def narrowing(symbols: Sequence[int], model: by_hand.Model) -> Chart:
    """The last few intervals, each magnified to the full width."""
    cuts = np.array([0, *accumulate(model)]) / sum(model)
    spans = [(0, 1), *by_hand.intervals(symbols, model)]
    data, notes = [], []
    for row, index in enumerate(range(len(symbols))[-_ROWS:]):
        top, chosen = 0.93 - 0.235 * row, symbols[index]
        for symbol, colour in enumerate(COLOURS):
            shade = translucent(colour, 0.9 if symbol == chosen else 0.22)
            name = f"{LETTERS[symbol]} as symbol {index + 1}"
            data.append(_box(cuts[symbol], cuts[symbol + 1], top - 0.08, top, shade, name))
            notes.append(
                text(LETTERS[symbol], cuts[symbol : symbol + 2].mean(), top - 0.04, size=13)
            )
        start, width = map(float, spans[index])
        digits = 2 + int(-np.log10(width))
        for side, anchor in enumerate(("left", "right")):
            end = f"{start + side * width:.{digits}f}"
            notes.append(text(end, side, top, SOFT, 12, xanchor=anchor, yanchor="bottom"))
            if index < len(symbols) - 1:
                guide = [cuts[chosen + side], side], [top - 0.08, top - 0.235]
                data.append(line(guide, GRID, 1.5, **unlisted("magnification")))
    return Chart(data, {"annotations": notes})


def growing(symbols: Sequence[int], model: by_hand.Model, longest: int) -> Chart:
    """The integer after each symbol, as long as its logarithm."""
    data, notes = [], [text(f"Start at {by_hand.ANS_START}", 0.06, 0.96, SOFT, xanchor="left")]
    for row, state in enumerate(by_hand.ans_states(symbols, model)):
        top, symbol = 0.915 - 0.076 * row, symbols[row]
        end = 0.06 + 0.68 * state.bit_length() / longest
        shade = translucent(COLOURS[symbol], 0.75)
        data.append(_box(0.06, end, top - 0.06, top, shade, f"the integer {state}"))
        notes.append(text(f"<b>{LETTERS[symbol]}</b>", 0.02, top - 0.03, COLOURS[symbol]))
        notes.append(text(f"{state:,}", end, top - 0.03, xanchor="left", xshift=4))
    return Chart(data, {"annotations": notes})
