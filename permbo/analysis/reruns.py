"""Which measured runs to make again."""

import numpy as np

from permbo.orders import Floats, Ints


def choose(losses: Floats, blocks: list[set[int]], count: int, *, link_blocks: bool) -> Ints:
    """The indices of the runs whose repetition would help most: the leader, then the rivals it could lose most to.

    Args:
        losses: Joint draws of the posterior, of shape (draws, runs). The recommended run is first.
        blocks: For each run, the blocks that it was measured in.
        count: The number of runs to choose.
        link_blocks: Whether to prefer runs from blocks that no chosen run is from. A run that is measured in two
            blocks shows the shift between them.
    """
    expected_gains = (losses[:, [0]] - losses).clip(0).mean(axis=0)
    threats = expected_gains - 1e-6 * losses.mean(axis=0)  # Among runs that never win, the better one comes first.

    chosen = [0]
    linked = set(blocks[0])
    while len(chosen) < count:
        candidates = [k for k in range(len(blocks)) if k not in chosen]
        from_other_blocks = [k for k in candidates if blocks[k] - linked]
        if link_blocks and from_other_blocks:
            candidates = from_other_blocks
        best = candidates[threats[candidates].argmax()]
        chosen.append(best)
        linked |= blocks[best]
    return np.array(chosen)
