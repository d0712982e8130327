"""Cheap random days for a search, dealt from shuffled decks of each distribution's quantiles.

Drawing a day afresh costs several times as much as simulating it. Dealing one is a copy, and because a deck
is stratified, a sample also holds its fair share of long cases.
"""

from typing import NamedTuple

import numpy as np

from orbatch.instance.durations import Duration
from orbatch.instance.model import Instance
from orbatch.simulate.compiled import Call, compiled, make
from orbatch.simulate.days import NO_SHOW, PREOP, Days, drawn_s, stages_of
from orbatch.simulate.department import Ints, ints
from orbatch.simulate.lanes.blocks import Blocks, aligned
from orbatch.simulate.lanes.vector import LANES

_CARDS = 2**14


class Decks(NamedTuple):
    cards: Days  # seconds, by deck; the first few cards are repeated at the end
    deck_of: Ints  # by stage and patient


def decks_of(instance: Instance, rng: np.random.Generator) -> Decks:
    numbers: dict[tuple[Duration, float], int] = {}
    deck_of = ints(
        [
            numbers.setdefault((duration, case.no_show * (stage == PREOP)), len(numbers))
            for stage, duration in enumerate(stages)
        ]
        for case, stages in zip(instance.cases, stages_of(instance), strict=True)
    )
    cards = np.empty((len(numbers), _CARDS + LANES), np.int32)
    for deck, (duration, no_show) in zip(cards, numbers, strict=True):
        drawn = drawn_s(duration, (np.arange(_CARDS) + rng.uniform(1e-6, 1 - 1e-6)) / _CARDS)
        drawn[rng.permutation(_CARDS)[: round(no_show * _CARDS)]] = NO_SHOW
        deck[:] = np.resize(rng.permutation(drawn), len(deck))
    return Decks(cards, deck_of.T.copy())


def is_certain(decks: Decks) -> bool:
    return bool((decks.cards == decks.cards[:, :1]).all())


def deal(decks: Decks, blocks: int, rng: np.random.Generator) -> Blocks:
    return make([deal_call(decks, blocks, rng)])[-1]


def deal_call(decks: Decks, blocks: int, rng: np.random.Generator) -> Call:
    sample = aligned(blocks, *decks.deck_of.shape)
    passes = -(-blocks * LANES // _CARDS)
    return _deal, (*decks, rng.integers(_CARDS, size=(passes, *decks.deck_of.shape, 2)), sample)


@compiled
def _deal(cards: Days, deck_of: Ints, cuts: Ints, sample: Blocks) -> None:
    """In each pass, a patient goes once through their deck, from their own cut and with their own odd stride."""
    for block in range(len(sample)):
        cut = cuts[block * LANES // _CARDS]
        for stage in range(deck_of.shape[0]):
            for patient in range(deck_of.shape[1]):
                first = (cut[stage, patient, 0] + LANES * block * (cut[stage, patient, 1] | 1)) % _CARDS
                hand, row = cards[deck_of[stage, patient], first:], sample[block, stage, patient]
                for lane in range(LANES):
                    row[lane] = hand[lane]
