"""The cheapest path through a trellis (Viterbi, 1967), for many paths side by side.

Of all the ways into a state, only the cheapest can be part of the best path. So one pass forward
keeps a total for each state, and notes which of its two branches won. One pass back follows those
notes from the cheapest end.
"""

import torch
from torch import Tensor

from engine.theory.trellis import machine

_CACHED_TOTALS, _MOST_NOTES = 2**15, 2**26


def cheapest_subsets(costs: Tensor, states: int) -> Tensor:
    """The subsets (length, paths) along the cheapest paths, from costs (4, length, paths)."""
    at_once = _MOST_NOTES // (states * costs.shape[1])
    if costs.device.type == "cpu":
        at_once = min(at_once, _CACHED_TOTALS // states)
    subset = torch.tensor(machine(states).subset, device=costs.device)
    branches = [_cheapest_branches(some, subset) for some in costs.split(max(at_once, 1), 2)]
    return subset.index_select(0, torch.cat(branches, 1).view(-1)).view(costs.shape[1:])


def _cheapest_branches(costs: Tensor, subset: Tensor) -> Tensor:
    states, (_, length, paths) = len(subset) // 2, costs.shape
    totals = costs.new_full((states, paths), torch.inf)
    totals[0] = 0
    offers = costs.new_empty(2 * states, paths)
    took_upper = costs.new_empty((length, states, paths), dtype=torch.bool)
    # Views, made once: a state is left by two adjacent branches, and entered by one of each half.
    leaving, by_origin, (lower, upper) = (
        totals[:, None],
        offers.view(states, 2, -1),
        offers.chunk(2),
    )
    notes = took_upper.unbind()
    for cost, note in zip(costs.unbind(1), notes, strict=True):
        torch.index_select(cost, 0, subset, out=offers)
        by_origin.add_(leaving)
        torch.lt(upper, lower, out=note)
        torch.minimum(lower, upper, out=totals)

    state, branches = totals.argmin(0, keepdim=True), subset.new_empty(length, 1, paths)
    one = subset.new_ones(())
    for note, branch in zip(notes[::-1], branches.unbind()[::-1], strict=True):
        torch.add(state, note.gather(0, state), alpha=states, out=branch)
        torch.bitwise_right_shift(branch, one, out=state)
    return branches[:, 0]
