"""What each of the three coders has in hand, after some symbols."""

from fractions import Fraction
from itertools import accumulate

import numpy as np

from engine.entropy import by_hand
from engine.figures.pieces import hidden_axis, label, layout, line, markers, tabled, unlisted
from engine.figures.scene import Json
from engine.figures.theme import GRID, INK, SOFT, translucent
from pages.coding.messages import Message, colour_of
from pages.common.stage import Chart

_INTERVALS, _INTEGERS, _LEAVES, _DIGITS = 4, 12, 8, 14  # that there is room for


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


def _shortened(number: str) -> str:
    digits = number.replace(",", "")
    return number if len(number) <= _DIGITS else f"{digits[:5]}…{digits[-5:]}"


def _decimal(value: Fraction, digits: int) -> str:
    """Exactly, since an interval soon gets narrower than a float can tell."""
    whole, part = divmod(round(value * 10**digits), 10**digits)
    return f"{whole}.{part:0{digits}d}"


def tree(message: Message, count: int) -> Chart:
    model, last = message.model, message.symbols[count - 1]
    words, is_roomy = by_hand.huffman_words(model), len(model) <= _LEAVES
    across = dict(zip(sorted(words), np.linspace(0.08, 0.92, len(words)), strict=True))
    depth = max(map(len, words))

    def place(node: str) -> tuple[float, float]:
        x = across[node] if node in across else (place(f"{node}0")[0] + place(f"{node}1")[0]) / 2
        return float(x), 0.95 - 0.75 * len(node) / depth

    data, notes = [], []
    for node in sorted({word[:end] for word in words for end in range(1, len(word) + 1)}):
        ends, is_taken = np.array([place(node[:-1]), place(node)]), words[last].startswith(node)
        colour = colour_of(last) if is_taken else SOFT
        data.append(line(ends.T, colour, 4 if is_taken else 1.2, **tabled()))
        if is_roomy or is_taken:
            beside = {"xshift": 24 * int(node[-1]) - 12, "yshift": 7}
            notes.append(text(node[-1], ends[:, 0].mean(), ends[:, 1].mean(), colour, **beside))
    for symbol, word in enumerate(words):
        leaf = f"<b>{message.markup(symbol)}</b>"
        if is_roomy or symbol == last:
            leaf += f"<br>{word}<br>{model[symbol]}/{sum(model)}"
        notes.append(text(leaf, *place(word), colour_of(symbol), yanchor="top"))
    letters = [message.markup(symbol) for symbol in range(len(model))]
    data[0] |= unlisted("the words") | tabled(letter=letters, frequency=model, word=words)
    return Chart(data, {"annotations": notes})


def narrowing(message: Message, count: int) -> Chart:
    """The last few intervals, each magnified to the full width."""
    cuts = np.array([0, *accumulate(message.model)]) / sum(message.model)
    spans = [(Fraction(0), Fraction(1)), *by_hand.intervals(message.symbols, message.model)]
    data, notes = [], []
    for row, index in enumerate(range(count)[-_INTERVALS:]):
        top, chosen = 0.93 - 0.235 * row, message.symbols[index]
        start, width = spans[index]
        digits = 2 + int(-np.log10(float(width)))
        for symbol, frequency in enumerate(message.model):
            shade = translucent(colour_of(symbol), 0.9 if symbol == chosen else 0.22)
            letter, below = message.markup(symbol), sum(message.model[:symbol])
            low, high = (
                _decimal(start + width * share / sum(message.model), digits + 2)
                for share in (below, below + frequency)
            )
            box = _box(
                cuts[symbol], cuts[symbol + 1], top - 0.08, top, shade, f"symbol {index + 1}"
            )
            data.append(box | tabled(letter=letter, start=low, end=high))
            notes.append(text(letter, cuts[symbol : symbol + 2].mean(), top - 0.04, size=13))
        for side, anchor in enumerate(("left", "right")):
            end = _shortened(_decimal(start + side * width, digits))
            notes.append(text(end, side, top, SOFT, 12, xanchor=anchor, yanchor="bottom"))
            if index < count - 1:
                guide = [cuts[chosen + side], side], [top - 0.08, top - 0.235]
                data.append(line(guide, GRID, 1.5, **tabled()))
    return Chart(data, {"annotations": notes})


def growing(message: Message, count: int) -> Chart:
    """The integer after each of the last symbols, as long as its logarithm."""
    states = list(by_hand.ans_states(message.symbols, message.model, message.start))
    shown = range(count)[-_INTEGERS:]
    opening = f"After symbol {shown[0]}" if shown[0] else f"Start at {message.start}"
    data, notes = [], [text(opening, 0.06, 0.96, SOFT, xanchor="left")]
    for row, index in enumerate(shown):
        top, state, symbol = 0.915 - 0.076 * row, states[index], message.symbols[index]
        end = 0.06 + 0.68 * state.bit_length() / states[-1].bit_length()
        letter, colour = message.markup(symbol), colour_of(symbol)
        box = _box(0.06, end, top - 0.06, top, translucent(colour, 0.75), f"symbol {index + 1}")
        data.append(box | tabled(letter=letter, integer=str(state), bits=state.bit_length()))
        notes.append(text(f"<b>{letter}</b>", 0.02, top - 0.03, colour))
        notes.append(text(_shortened(f"{state:,}"), end, top - 0.03, xanchor="left", xshift=4))
    return Chart(data, {"annotations": notes})
