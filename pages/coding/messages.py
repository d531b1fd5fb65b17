"""What the coders send: the cells of some samples, or a student's own text."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from engine.entropy.by_hand import ANS_START
from engine.errors import DataError
from engine.figures.theme import PALETTE

MOST_CHARACTERS = 20
_COLOURS = tuple(PALETTE[index] for index in (5, 1, 0, 2, 4, 6, 8, 3))


@dataclass(frozen=True)
class Message:
    letters: str
    model: tuple[int, ...]
    """Each letter's frequency."""
    symbols: list[int]
    start: int = ANS_START
    """Of the integer of ANS."""

    def spelled(self, symbols: Sequence[int]) -> str:
        return "".join(self.letters[symbol] for symbol in symbols).replace(" ", "␣")

    def markup(self, symbol: int) -> str:
        """A letter for a chart, which would take < for a tag."""
        return escape(self.spelled([symbol]), quote=False)


def colour_of(symbol: int) -> str:
    return _COLOURS[symbol % len(_COLOURS)]


def own_message(text: str) -> Message:
    """The text, under a model of its own letters' counts."""
    text = unicodedata.normalize("NFC", text)  # so that é is one letter however it was typed
    if len(text) > MOST_CHARACTERS:
        raise DataError(
            f"Your message has {len(text):,} characters, and the pictures have room for "
            f"{MOST_CHARACTERS}. Shorten it."
        )
    if hidden := [letter for letter in text if not letter.isprintable()]:
        raise DataError(
            f"Your message has the invisible character U+{ord(hidden[0]):04X}. Take it out."
        )
    letters = "".join(sorted(set(text)))
    if len(letters) < 2:
        raise DataError(
            "Your message needs two different characters. With only one, each is certain, and "
            "takes no bits at all."
        )
    # Below the first letter's frequency, the integer would not grow when that letter is sent.
    start = len(text)
    return Message(letters, tuple(map(text.count, letters)), list(map(letters.index, text)), start)
