"""A handful of samples, or a typed message, go to symbols, to bits, and back."""

from textwrap import wrap

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.entropy import by_hand
from engine.errors import DataError
from engine.experiments.coding import entropy_of
from engine.figures.pieces import (
    axis,
    curve,
    highlight,
    hover,
    layout,
    legend,
    line,
    markers,
    unlisted,
)
from engine.figures.scene import Json
from engine.figures.theme import INK, SOFT, translucent
from pages.coding import pictures
from pages.coding.messages import MOST_CHARACTERS, Message, colour_of, own_message
from pages.coding.pictures import text
from pages.common import stage, url_state
from pages.common.content import snippets, words
from pages.common.shell import as_text
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_STEP, _SAMPLES = 1.2, np.random.default_rng(4).standard_normal(12)
_EXAMPLE = Message(
    "ABCDE",
    (1, 8, 14, 8, 1),  # a unit Gaussian's cells, in 32nds
    (np.rint(_SAMPLES / _STEP).clip(-2, 2).astype(int) + 2).tolist(),
)
_CODERS: dict[by_hand.Kind, tuple[str, str, str]] = {
    "huffman": ("Huffman", "A tree of words", "get shorter words"),
    "arithmetic": ("Arithmetic", "A shrinking interval", "shrink the interval less"),
    "ans": ("ANS", "A growing integer", "make the integer grow less"),
}
_LINE = 32  # bits; a reading does not wrap, and a phone has room for no more


def _pick_message() -> tuple[Message, str]:
    """The message to show, and what is wrong with the one that was typed."""
    hint = f"Up to {MOST_CHARACTERS} characters. Empty the box to go back to the samples."
    typed = url_state.typed(
        "Your own message", "message", "", str, placeholder="abracadabra", help=hint, width=200
    )
    try:
        return own_message(typed) if typed else _EXAMPLE, ""
    except DataError as error:
        return _EXAMPLE, f"{error} The samples are shown meanwhile."


def view(controls: DeltaGenerator) -> None:
    with controls:
        kind = url_state.segments(
            "Coder", "coder", list(_CODERS), format_func=lambda k: _CODERS[k][0]
        )
        message, problem = _pick_message()
    if problem:
        st.warning(problem)
    is_own, length = message is not _EXAMPLE, len(message.symbols)
    count = int(url_state.nearest("symbols", range(1, length + 1), length if is_own else 5))
    written, read = by_hand.library_coded(kind, message.symbols, message.model)
    if is_own:
        words.say(
            "Each letter's probability is its share of your message. Likelier letters "
            f"{_CODERS[kind][2]}. The decoder needs those shares too, and they are not counted."
        )
        # Not cached: a class's messages would push out the scenes that everyone shares.
        stage.show(_scene(kind, message).to_json(), "symbols")
        back = f"“{as_text(message.spelled(read))}”"
    else:
        words.say(
            "Each sample falls in a cell, and only the cell's letter is sent. "
            f"Likelier cells {_CODERS[kind][2]}. Drag to send one more."
        )
        stage.show(stage.cached(("codes", kind), lambda: _scene(kind, message)), "symbols")
        values = " ".join(f"{_STEP * (symbol - 2):g}" for symbol in read).replace("-", "−")
        back = f"`{message.spelled(read)}`, which decodes to the cells' centres, {values}"
    if kind == "ans":
        words.note(_ans_rule(message))
    words.note(
        f"And back: a real coder of this kind writes all {len(read)} as `{written.hex(' ', 4)}`. "
        f"{_word_note(kind, message, written)} It reads back as {back}."
    )
    _offer_code(kind, message, count)


def _offer_code(kind: by_hand.Kind, message: Message, count: int) -> None:
    snippets.offer(
        """
        import textwrap

        letters, model = {letters}, {model}
        symbols = [letters.index(letter) for letter in {text}]
        bits = engine.experiments.bits_of({kind}, symbols[:{count}], model{start})
        sent = "".join(letters[symbol] for symbol in symbols[:{count}])
        print(sent, "takes", len(bits), "bits:", *textwrap.wrap(bits, {line}))
        written, read = engine.experiments.library_coded({kind}, symbols, model)
        print(written.hex(" ", 4), read == symbols)
        """,
        letters=message.letters,
        model=message.model,
        text="".join(message.letters[symbol] for symbol in message.symbols),
        kind=kind,
        count=count,
        start=snippets.keywords({"start": message.start} if kind == "ans" else {}),
        line=_LINE,
    )
    if kind == "ans":
        snippets.offer(
            """
            state = {start}
            for symbol in symbols[:{count}]:
                rounds, rest = divmod(state, model[symbol])
                state = sum(model) * rounds + sum(model[:symbol]) + rest
                print(sum(model), "*", rounds, "+", sum(model[:symbol]), "+", rest, "=", state)
            """,
            start=message.start,
            count=count,
        )


def _ans_rule(message: Message) -> str:
    model = message.model
    shares = "; ".join(
        f"{as_text(message.spelled([symbol]))} has f = {frequency}, c = {sum(model[:symbol])}"
        for symbol, frequency in enumerate(model)
    )
    return (
        f"The integer x starts at {message.start}. A letter of frequency f, after letters "
        f"whose frequencies sum to c, makes it {sum(model)}·⌊x / f⌋ + c + (x mod f). {shares}."
    )


def _word_note(kind: by_hand.Kind, message: Message, written: bytes) -> str:
    """How the real coder's words relate to the bits worked out by hand."""
    binary = "".join(f"{byte:08b}" for byte in written)
    exact = by_hand.bits_of(kind, message.symbols, message.model)
    if kind == "huffman":
        groups = wrap(binary, 32)
        if "".join(group[::-1] for group in groups) == exact.ljust(len(binary), "0"):
            how = "the same bits, filled in from the right of each group, and then zeros"
        else:
            how = "as many bits and then zeros, but it chose another of the equally good trees"
        return f"That is `{' '.join(groups)}`: {how}."
    if kind == "arithmetic":
        shared = max(count for count in range(len(exact) + 1) if binary[:count] == exact[:count])
        return (
            f"That is `{binary}`, whose first {shared} bits are the same: it rounds its table, "
            "and so ends on a point nearby."
        )
    return (
        "That is another integer: it counts frequencies out of 2²⁴, starts at 0, and takes the "
        "letters last first."
    )


def _ans_step(message: Message, count: int, is_long: bool) -> list[str]:
    model, last = message.model, message.symbols[count - 1]
    states = [message.start, *by_hand.ans_states(message.symbols, model, message.start)]
    rounds, rest = divmod(states[count - 1], model[last])
    added = f"+ {sum(model[:last])} + {rest}"
    if is_long:
        return [f"{sum(model)} × {rounds}", added, f"= {states[count]}"]
    return [f"{sum(model)} × {rounds:,} {added} = {states[count]:,}"]


def _readings(kind: by_hand.Kind, message: Message, count: int, bits: list[str]) -> list[Reading]:
    """`bits` are those of the first symbol, the first two, and so on."""
    lines, most = wrap(bits[count - 1], _LINE), max(len(wrap(some, _LINE)) for some in bits)
    lines += ["\u00a0"] * (most - len(lines))  # or the charts would jump during a drag
    readings = [
        Reading("Symbols", [(message.spelled(message.symbols[:count]), INK)]),
        Reading(f"Their {len(bits[count - 1])} bits", [(part, INK) for part in lines]),
    ]
    if kind == "ans":
        hint = "From the integer before it, by the rule below. The bits are this in binary."
        step = [(part, INK) for part in _ans_step(message, count, most > 1)]
        readings.append(Reading("The last step", step, hint))
    return readings


def _cells() -> Chart:
    data, notes, edges = [], [], [-3.2, *(_STEP * (np.arange(4) - 1.5)), 3.2]
    for symbol, frequency in enumerate(_EXAMPLE.model):
        letter, colour = _EXAMPLE.letters[symbol], colour_of(symbol)
        x = np.linspace(edges[symbol], edges[symbol + 1], 30)
        shade = {"fill": "tozeroy", "fillcolor": translucent(colour, 0.25)}
        shade |= unlisted(f"cell {letter}")
        data.append(line((x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)), colour, 1.5, **shade))
        heading = f"<b>{letter}</b><br>{frequency}/{sum(_EXAMPLE.model)}"
        notes.append(text(heading, _STEP * (symbol - 2), 0.45, colour))
    figure = layout(
        "Samples, in their cells",
        xaxis=axis("Value", (-3.2, 3.2), showgrid=False),
        yaxis=axis("Density", (0, 0.5), showgrid=False),
        annotations=notes,
    )
    return Chart(data, figure, "Samples in cells", 0.9)


def _samples_sent(count: int) -> Chart:
    colours = list(map(colour_of, _EXAMPLE.symbols[:count]))
    heights = 0.012 * np.arange(1, count + 1)
    dots = markers((_SAMPLES[:count], heights), {"color": colours, "size": 7}) | unlisted("samples")
    return Chart([dots, highlight((_SAMPLES[count - 1 : count], heights[-1:]), colours[-1])])


def _tally(message: Message, count: int, opacity: float, name: str) -> Json:
    """How often each letter comes among the first `count`."""
    places = np.arange(len(message.model))
    heights = np.bincount(message.symbols[:count], minlength=len(places))
    shades = [translucent(colour_of(symbol), opacity) for symbol in places.tolist()]
    bars = {"type": "bar", "x": places, "y": heights, "marker": {"color": shades}}
    letters = {"customdata": list(map(message.markup, range(len(places))))}
    return bars | letters | unlisted(name) | hover("letter %{customdata}<br>%{y}")


def _letters(message: Message) -> Chart:
    places = list(range(len(message.model)))
    ticks: Json = {"tickvals": places, "ticktext": list(map(message.markup, places))}
    figure = layout(
        "Your letters; sent ones are solid",
        xaxis=axis("Letter", showgrid=False, tickangle=0, **ticks),
        yaxis=axis("Count", (0, max(message.model) + 0.5), dtick=1 + max(message.model) // 8),
        barmode="overlay",
    )
    whole = _tally(message, len(message.symbols), 0.25, "in the message")
    return Chart([whole], figure, "Counts of the letters", 0.9)


def _scene(kind: by_hand.Kind, message: Message) -> Scene:
    symbols, model, is_own = message.symbols, message.model, message is not _EXAMPLE
    counts, entropy = np.arange(1, len(symbols) + 1), entropy_of(np.array(model))
    bits = [by_hand.bits_of(kind, symbols[:count], model, message.start) for count in counts]
    worth = np.cumsum(-np.log2(np.array(model)[symbols] / sum(model)))
    totals = Chart(
        [
            line((counts, entropy * counts), SOFT, 1.3, "dot", name=f"entropy: {entropy:.2f} each"),
            line((counts, worth), SOFT, 1.5, "dash", name="these symbols' −log₂ p"),
            curve((counts, list(map(len, bits))), INK, "bits written", "%{y} bits"),
        ],
        layout(
            "Against the entropy",
            xaxis=axis("Symbols sent", (0.5, len(symbols) + 0.5), dtick=2),
            yaxis=axis("Bits", (0, 1.35 * len(bits[-1]))),
            **legend(0.01, 1),
        ),
        "Bits against symbols",
        0.9,
    )
    inside = {"huffman": pictures.tree, "arithmetic": pictures.narrowing, "ans": pictures.growing}
    frames = []
    for count in counts.tolist():
        sent = Chart([_tally(message, count, 0.9, "sent")]) if is_own else _samples_sent(count)
        marked = Chart([highlight(([count], [len(bits[count - 1])]), INK)])
        readings = _readings(kind, message, count, bits)
        frames.append(Frame(count, [sent, inside[kind](message, count), marked], readings))
    charts = [
        _letters(message) if is_own else _cells(),
        pictures.frame_of(_CODERS[kind][1]),
        totals,
    ]
    slider = Slider("Sent", "How many letters." if is_own else "How many samples.")
    return Scene(f"{kind} {message.spelled(symbols)}", charts, frames, slider, reserved=360)
