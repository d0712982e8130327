"""Surgeons whom the department file does not name: a slip of the keys, or somebody new?"""

import re
import unicodedata
from collections.abc import Collection, Iterable
from difflib import SequenceMatcher

from orbatch.instance.fields import Window, Windows

_TITLES = {"dr", "doctor", "md", "miss", "mr", "mrs", "ms", "prof", "professor"}
_CLOSE_SHARE = 0.8  # of two names' letters that match


def misspelt(name: str, known: Collection[str]) -> str | None:
    """The known name that `name` may be meant for."""
    words = _words(name)
    others = {other: _words(other) for other in known}
    same = [other for other in known if _unpadded(others[other]) == _unpadded(words)]
    if same or _continues_a_series(words, others.values()):
        return next(iter(same), None)
    close = [other for other in known if _are_close(words, others[other])]
    return max(close, key=lambda other: _matcher(words, others[other]).ratio(), default=None)


def hours_of(rooms: Iterable[Windows]) -> list[Window]:
    """The windows of one person who is there whenever one of these rooms is open."""
    merged: list[Window] = []
    for window in sorted((w for windows in rooms for w in windows if w.count), key=lambda w: w.start):
        start, end = window.start, window.end
        if merged and start <= merged[-1].end:
            before = merged.pop()
            start, end = before.start, max(end, before.end)
        merged.append(window.model_copy(update={"start": start, "end": end, "count": 1}))
    return merged


def _words(name: str) -> list[str]:
    """Without accents, punctuation and titles."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name[:200]) if not unicodedata.combining(c))
    words = re.findall(r"[0-9]+|[^\W0-9_]+", letters.casefold())
    return [word for word in words if word not in _TITLES] or words


def _unpadded(words: Iterable[str]) -> list[str]:
    return sorted(word.lstrip("0") for word in words)


def _continues_a_series(words: list[str], known: Collection[list[str]]) -> bool:
    """S11 is as close to S01 as S02 is, so among codes of one form closeness is no sign of a slip."""
    *stem, last = words or [""]
    lasts = [other[-1] for other in known if other and other[:-1] == stem]
    if not re.fullmatch("[0-9]+", last):
        return len(last) == 1 and sum(len(other) == 1 for other in lasts) >= 2
    numbers = [other for other in lasts if re.fullmatch("[0-9]+", other)]
    return len(numbers) >= 2 and (len(last) in map(len, numbers) or int(last) == max(map(int, numbers)) + 1)


def _are_close(words: list[str], other: list[str]) -> bool:
    """One holds all the other's words, as with a first name left off, or they differ in a letter or few."""
    shorter, longer = sorted((set(words), set(other)), key=len)
    matcher = _matcher(words, other)
    matched = sum(block.size for block in matcher.get_matching_blocks())
    longest = max(len("".join(words)), len("".join(other)))
    is_part = bool(shorter) and shorter <= longer
    return is_part or 0 < matched >= longest - 1 or matcher.ratio() >= _CLOSE_SHARE


def _matcher(words: list[str], other: list[str]) -> SequenceMatcher[str]:
    return SequenceMatcher(None, "".join(words), "".join(other))
