"""A handful of samples go to cells, to symbols, to bits, and back."""

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.entropy import by_hand
from engine.experiments.coding import entropy_of
from pages.coding import pictures
from pages.coding.pictures import COLOURS, LETTERS, text
from pages.common import stage, url_state
from pages.common.content import snippets, words
from pages.common.figures import axis, curve, highlight, layout, legend, line, markers, unlisted
from pages.common.stage import Chart, Frame, Reading, Scene, Slider
from pages.common.theme import INK, SOFT, translucent

_STEP, _MODEL = 1.2, (1, 8, 14, 8, 1)  # a unit Gaussian's cells, in 32nds
_SAMPLES = np.random.default_rng(4).standard_normal(12)
_SYMBOLS: list[int] = (np.rint(_SAMPLES / _STEP).clip(-2, 2).astype(int) + 2).tolist()
_CODERS: dict[by_hand.Kind, tuple[str, str, str]] = {
    "huffman": ("Huffman", "A tree of words", "Likelier cells get shorter words."),
    "arithmetic": (
        "Arithmetic",
        "A shrinking interval",
        "Likelier cells shrink the interval less.",
    ),
    "ans": ("ANS", "A growing integer", "Likelier cells make the integer grow less."),
}


def view(controls: DeltaGenerator) -> None:
    with controls:
        kind = url_state.segments(
            "Coder", "coder", list(_CODERS), format_func=lambda k: _CODERS[k][0]
        )
    count = int(url_state.nearest("symbols", range(1, len(_SYMBOLS) + 1), 5))
    words.say(
        "Each sample falls in a cell, and only the cell's letter is sent. "
        f"{_CODERS[kind][2]} Drag to send one more."
    )
    stage.show(stage.cached(("codes", kind), lambda: _scene(kind)), "symbols")
    if kind == "ans":
        words.note(_ans_rule())
    written, read = by_hand.library_coded(kind, _SYMBOLS, _MODEL)
    values = " ".join(f"{_STEP * (symbol - 2):g}" for symbol in read).replace("-", "−")
    words.note(
        f"And back: a real coder of this kind writes all {len(read)} as `{written.hex(' ', 4)}`. "
        f"{_word_note(kind, written)} It reads back as `{_spelled(read)}`, which decodes to the "
        f"cells' centres, {values}."
    )
    snippets.offer(
        """
        symbols, model = {symbols}, {model}
        bits = engine.experiments.bits_of({kind}, symbols[:{count}], model)
        print("".join("ABCDE"[symbol] for symbol in symbols[:{count}]), len(bits), "bits:", bits)
        written, read = engine.experiments.library_coded({kind}, symbols, model)
        print(written.hex(" ", 4), read == symbols)
        """,
        symbols=_SYMBOLS,
        model=_MODEL,
        kind=kind,
        count=count,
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
            start=by_hand.ANS_START,
            count=count,
        )


def _ans_rule() -> str:
    shares = "; ".join(
        f"{letter} has f = {_MODEL[symbol]}, c = {sum(_MODEL[:symbol])}"
        for symbol, letter in enumerate(LETTERS)
    )
    return (
        f"The integer x starts at {by_hand.ANS_START}. A letter of frequency f, after letters "
        f"whose frequencies sum to c, makes it {sum(_MODEL)}·⌊x / f⌋ + c + (x mod f). {shares}."
    )


def _word_note(kind: by_hand.Kind, written: bytes) -> str:
    """How the real coder's words relate to the bits worked out by hand."""
    binary = "".join(f"{byte:08b}" for byte in written)
    if kind == "huffman":
        return f"That is `{binary}`: the same bits, filled in from the right, and then zeros."
    if kind == "arithmetic":
        exact = by_hand.bits_of(kind, _SYMBOLS, _MODEL)
        shared = max(count for count in range(len(exact) + 1) if binary[:count] == exact[:count])
        return (
            f"That is `{binary}`, whose first {shared} bits are the same: it rounds its table, "
            "and so ends on a point nearby."
        )
    return (
        "That is another integer: it counts frequencies out of 2²⁴, starts at 0, and takes the "
        "letters last first."
    )


def _ans_step(sent: list[int]) -> str:
    *_, before, after = by_hand.ANS_START, *by_hand.ans_states(sent, _MODEL)
    frequency, below = _MODEL[sent[-1]], sum(_MODEL[: sent[-1]])
    rounds, rest = divmod(before, frequency)
    return f"{sum(_MODEL)} × {rounds:,} + {below} + {rest} = {after:,}"


def _spelled(symbols: list[int]) -> str:
    return "".join(LETTERS[symbol] for symbol in symbols)


def _cells() -> Chart:
    data, notes, edges = [], [], [-3.2, *(_STEP * (np.arange(4) - 1.5)), 3.2]
    for symbol, colour in enumerate(COLOURS):
        x = np.linspace(edges[symbol], edges[symbol + 1], 30)
        shade = {"fill": "tozeroy", "fillcolor": translucent(colour, 0.25)}
        shade |= unlisted(f"cell {LETTERS[symbol]}")
        data.append(line((x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)), colour, 1.5, **shade))
        heading = f"<b>{LETTERS[symbol]}</b><br>{_MODEL[symbol]}/{sum(_MODEL)}"
        notes.append(text(heading, _STEP * (symbol - 2), 0.45, colour))
    figure = layout(
        "Samples, in their cells",
        xaxis=axis("Value", (-3.2, 3.2), showgrid=False),
        yaxis=axis("Density", (0, 0.5), showgrid=False),
        annotations=notes,
    )
    return Chart(data, figure, "Samples in cells", 0.9)


def _scene(kind: by_hand.Kind) -> Scene:
    counts, entropy = np.arange(1, len(_SYMBOLS) + 1), entropy_of(np.array(_MODEL))
    messages = [by_hand.bits_of(kind, _SYMBOLS[:count], _MODEL) for count in counts]
    worth = np.cumsum(-np.log2(np.array(_MODEL)[_SYMBOLS] / sum(_MODEL)))
    totals = Chart(
        [
            line((counts, entropy * counts), SOFT, 1.3, "dot", name=f"entropy: {entropy:.2f} each"),
            line((counts, worth), SOFT, 1.5, "dash", name="these symbols' −log₂ p"),
            curve((counts, list(map(len, messages))), INK, "bits written", "%{y} bits"),
        ],
        layout(
            "Against the entropy",
            xaxis=axis("Symbols sent", (0.5, 12.5), dtick=2),
            yaxis=axis("Bits", (0, 1.35 * len(messages[-1]))),
            **legend(0.01, 1),
        ),
        "Bits against symbols",
        0.9,
    )
    frames = []
    for count, message in zip(counts.tolist(), messages, strict=True):
        sent, heights = _SYMBOLS[:count], 0.012 * counts[:count]
        dots = [
            markers((_SAMPLES[:count], heights), {"color": [COLOURS[s] for s in sent], "size": 7})
            | unlisted("samples"),
            highlight((_SAMPLES[count - 1 : count], heights[-1:]), COLOURS[sent[-1]]),
        ]
        if kind == "ans":
            inside = pictures.growing(sent, _MODEL, len(messages[-1]))
        else:
            inside = (pictures.tree if kind == "huffman" else pictures.narrowing)(sent, _MODEL)
        readings = [
            Reading("Symbols", [(_spelled(sent), INK)]),
            Reading(f"Their {len(message)} bits", [(message, INK)]),
        ]
        if kind == "ans":
            hint = "From the integer before it, by the rule below. The bits are this in binary."
            readings.append(Reading("The last step", [(_ans_step(sent), INK)], hint))
        marked = Chart([highlight(([count], [len(message)]), INK)])
        frames.append(Frame(count, [Chart(dots), inside, marked], readings))
    charts = [_cells(), pictures.frame_of(_CODERS[kind][1]), totals]
    return Scene(kind, charts, frames, Slider("Sent", "How many samples."), reserved=360)
