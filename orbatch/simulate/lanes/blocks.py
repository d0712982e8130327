"""Days as the lane kernel takes them: side by side, in blocks."""

import numpy as np

from orbatch.simulate.days import Days
from orbatch.simulate.lanes.vector import LANES

Blocks = Days  # by block, stage, patient and lane


def blocks_of(days: Days) -> Blocks:
    """Lay `LANES` days side by side in each block. The last block is filled up with days from the start."""
    whole = days if len(days) % LANES == 0 else days[np.arange(len(days) + -len(days) % LANES) % len(days)]
    blocks = aligned(len(whole) // LANES, days.shape[2], days.shape[1])
    blocks[:] = whole.reshape(len(blocks), LANES, *days.shape[1:]).transpose(0, 3, 2, 1)
    return blocks


def aligned(*shape: int) -> Days:
    """Zeroed rows of `LANES` integers, none of which straddles two cache lines."""
    size = int(np.prod(shape)) * LANES
    memory = np.zeros(size + 16, np.int32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + size].reshape(*shape, LANES)
