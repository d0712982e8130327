"""The promise to surgeons, as a fine on each list that ends too late: an augmented Lagrangian.

Each list has a price for a minute of delay, which is adjusted after every round. Within a round the fine grows
with the square of the excess, so that a price that is not yet right cannot lead a chain far astray.
"""

from typing import NamedTuple

import numpy as np

from orbatch.simulate.department import Floats


class Fines(NamedTuple):
    """By list, on one sample of days. Without a promise there are no lists."""

    due_min: Floats  # the latest mean end that keeps the promise
    price: Floats  # of a minute there
    stiffness: float  # by how much the price rises with each minute of excess
    highest_price: float  # where it stops, so that a promise beyond reach does not wreck the day


NO_FINES = Fines(np.zeros(0), np.zeros(0), 1.0, 0.0)


def fine(fines: Fines, number: int, end_min: float) -> float:
    """For one list: the integral of its price up to `end_min`. It is plain enough to compile."""
    rising = max(0.0, fines.price[number] + fines.stiffness * (end_min - fines.due_min[number]))
    price = min(rising, fines.highest_price)
    return price * (rising - price / 2) / fines.stiffness


def total_fine(fines: Fines, ends_min: Floats) -> float:
    return sum(fine(fines, number, ends_min[number]) for number in range(len(fines.price)))


def prices_at(fines: Fines, ends_min: Floats) -> Floats:
    """What a further minute would cost each list, and so its price for the next round."""
    excess_min = ends_min[: len(fines.price)] - fines.due_min
    return np.clip(fines.price + fines.stiffness * excess_min, 0, fines.highest_price)
