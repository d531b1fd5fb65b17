"""The state machine of trellis-coded quantization (Marcellin and Fischer, 1990).

Two quantizers interleave. The first has the even multiples of a step, and the second has the odd
ones and zero. The parity of a point's index k splits each of them into two *subsets*:

    multiple of the step   −4  −3  −2  −1   0   1   2   3   4
    k in quantizer 0       −2      −1       0       1       2
    k in quantizer 1           −2      −1   0   1       2

A machine's state says which quantizer the next value must use, and the parity of the index that
was sent moves the machine on. So the choice of quantizer costs no bits, and an encoder that looks
ahead can take a worse point now to have better ones later.

The machine is a shift register. A *branch* is a state with one new bit shifted in: it leaves the
state `branch // 2` and enters `branch % states`. Paths start in state 0, and may end anywhere.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.errors import SettingError

_TAPS = {4: (0o2, 0o5), 8: (0o4, 0o13), 32: (0o10, 0o45), 256: (0o362, 0o515)}
"""The bits of a branch that sum to its quantizer, and to its parity (Ungerboeck, 1987, table I)."""
STATES = tuple(_TAPS)


@dataclass(frozen=True)
class Machine:
    subset: np.ndarray
    """(2·states,): each branch's subset, which is 2·parity + quantizer."""
    quantizer: np.ndarray
    """(states,): the one that each state must use."""
    following: np.ndarray
    """(states, 2): the state that comes after an even index, and after an odd one."""


@cache
def machine(states: int) -> Machine:
    if states not in _TAPS:
        raise SettingError(f"A trellis has 4, 8, 32 or 256 states, not {states!r:.40}.")
    branches = np.arange(2 * states)
    quantizer, parity = (
        np.array([(branch & taps).bit_count() % 2 for branch in range(2 * states)])
        for taps in _TAPS[states]
    )
    following = np.empty((states, 2), np.intp)
    following[branches // 2, parity] = branches % states
    return Machine(2 * parity + quantizer, quantizer[::2], following)


def multiples(symbols: np.ndarray) -> np.ndarray:
    """The multiple of the step that each *symbol*, 2·k + quantizer, stands for.

    A symbol's subset is its remainder by four.
    """
    index, quantizer = symbols >> 1, symbols & 1
    return 2 * index - quantizer * np.sign(index)
