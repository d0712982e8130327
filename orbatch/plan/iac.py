"""The integer appointment constructor: algorithm 1 of the paper."""

from collections.abc import Sequence

import numpy as np

_TOLERANCE = 0.02  # the paper's own example adds up to 1.99


def whole_arrivals(fractions: Sequence[float], patients: int) -> list[int]:
    """Turn one type's fractional arrivals per slot into a slot for each of its `patients`, in order.

    The slots are cut into runs that each hold a whole number of patients, who go to the run's highest
    values. A slot that holds more than one patient's worth can be chosen again.
    """
    left = np.array(fractions, dtype=np.float64)
    slots: list[int] = []
    first = 0
    for slot, total in enumerate(np.cumsum(left)):
        is_last = slot == len(left) - 1
        due = (patients if is_last else min(round(total), patients)) - len(slots)
        if due > 0 and (is_last or abs(total - round(total)) <= _TOLERANCE):
            for _ in range(due):
                slots.append(first + int(left[first : slot + 1].argmax()))
                left[slots[-1]] -= 1
            first = slot + 1
    return sorted(slots)
