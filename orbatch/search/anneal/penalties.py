"""`lists_within` as a penalty on each list that ends too late, by the augmented Lagrangian method.

Each list has a price for a minute of delay, which is adjusted after every round. Within a round the penalty also
grows with the square of the excess, so that a price that is still too low cannot lead the search far astray.
"""

from typing import NamedTuple

import numpy as np

from orbatch.simulate.department import Floats


class Penalties(NamedTuple):
    """By list, on one sample of days. Without a promise the arrays are empty."""

    due_min: Floats  # the latest mean end that keeps the promise
    price: Floats  # of a minute's delay, for a list that ends just then
    slope: float  # by how much the price rises with each minute of excess
    highest_price: float  # where it stops, so that a promise beyond reach does not spoil the other lists


NO_PENALTIES = Penalties(np.zeros(0), np.zeros(0), 1.0, 0.0)


def penalty(penalties: Penalties, number: int, end_min: float) -> float:
    """For one list: the integral of its price up to `end_min`. It is plain enough to compile."""
    rising = max(0.0, penalties.price[number] + penalties.slope * (end_min - penalties.due_min[number]))
    price = min(rising, penalties.highest_price)
    return price * (rising - price / 2) / penalties.slope


def total_penalty(penalties: Penalties, ends_min: Floats) -> float:
    return sum(penalty(penalties, number, ends_min[number]) for number in range(len(penalties.price)))


def prices_at(penalties: Penalties, ends_min: Floats) -> Floats:
    """What a further minute would cost each list, and so its price for the next round."""
    excess_min = ends_min[: len(penalties.price)] - penalties.due_min
    return np.clip(penalties.price + penalties.slope * excess_min, 0, penalties.highest_price)
