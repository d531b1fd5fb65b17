"""Huffman, arithmetic and ANS coding, a symbol at a time and in exact numbers, for teaching.

A model is a list of whole frequencies. Real streams come from constriction: see `library_coded`.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any, Literal

import constriction
import numpy as np

Kind = Literal["huffman", "arithmetic", "ans"]
Model = Sequence[int]
ANS_START = 1


def huffman_words(model: Model) -> list[str]:
    """Join the two rarest groups again and again; each joining gives its symbols one more bit."""
    words = [""] * len(model)
    groups = [(count, [symbol]) for symbol, count in enumerate(model)]
    heapq.heapify(groups)
    while len(groups) > 1:
        pair = heapq.heappop(groups), heapq.heappop(groups)
        for bit, (_, symbols) in enumerate(pair):
            for symbol in symbols:
                words[symbol] = f"{bit}{words[symbol]}"
        heapq.heappush(groups, (pair[0][0] + pair[1][0], pair[0][1] + pair[1][1]))
    return words


def intervals(symbols: Sequence[int], model: Model) -> Iterator[tuple[Fraction, Fraction]]:
    """The start and the width that arithmetic coding has narrowed [0, 1) to, after each symbol."""
    below, start, width = [0, *accumulate(model)], Fraction(0), Fraction(1)
    for symbol in symbols:
        start += width * below[symbol] / below[-1]
        width *= Fraction(model[symbol], below[-1])
        yield start, width


def naming(start: Fraction, width: Fraction) -> str:
    """The fewest binary digits that lie in the interval, whatever digits follow them."""
    length = max((width.denominator // width.numerator).bit_length() - 1, 1)
    while (digits := math.ceil(start * 2**length)) + 1 > (start + width) * 2**length:
        length += 1
    return f"{digits:0{length}b}"


def ans_states(symbols: Sequence[int], model: Model, start: int = ANS_START) -> Iterator[int]:
    """One integer, from `start`, that each symbol multiplies by about one over its probability."""
    below, state = [0, *accumulate(model)], start
    for symbol in symbols:
        rounds, rest = divmod(state, model[symbol])
        yield (state := rounds * below[-1] + below[symbol] + rest)


def bits_of(kind: Kind, symbols: Sequence[int], model: Model, start: int = ANS_START) -> str:
    """The whole message as zeros and ones, by the coder that `kind` names.

    `model` holds each symbol's frequency as a whole number, and `symbols` are indexes into it.
    The integer of ANS begins at `start`.
    """
    if kind == "huffman":
        return "".join(map(huffman_words(model).__getitem__, symbols))
    if kind == "arithmetic":
        return naming(*list(intervals(symbols, model))[-1])
    return f"{list(ans_states(symbols, model, start))[-1]:b}"


def library_coded(kind: Kind, symbols: Sequence[int], model: Model) -> tuple[bytes, list[int]]:
    """What constriction's coder of that kind writes, and what it reads back from that."""
    shares, message = np.array(model) / sum(model), np.array(symbols, np.int32)
    if kind == "huffman":
        huffman, queue = constriction.symbol.huffman, constriction.symbol.QueueEncoder()
        tree, back = huffman.EncoderHuffmanTree(shares), huffman.DecoderHuffmanTree(shares)
        for symbol in symbols:  # it has no call for a whole array
            queue.encode_symbol(symbol, tree)
        words = queue.get_compressed_and_bitrate()[0]
        reader = constriction.symbol.QueueDecoder(words)
        return words.astype(">u4").tobytes(), [reader.decode_symbol(back) for _ in symbols]
    table: Any = constriction.stream.model.Categorical(shares, perfect=False)
    if kind == "ans":
        (coder := constriction.stream.stack.AnsCoder()).encode_reverse(message, table)
        reader = constriction.stream.stack.AnsCoder(words := coder.get_compressed())
    else:
        (coder := constriction.stream.queue.RangeEncoder()).encode(message, table)
        reader = constriction.stream.queue.RangeDecoder(words := coder.get_compressed())
    return words.astype(">u4").tobytes(), reader.decode(table, len(message)).tolist()
