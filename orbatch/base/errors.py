"""The errors that are the user's to mend, and so are shown without a traceback; and words for messages."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from unicodedata import normalize

_PROBLEMS_SHOWN = 10


class OrbatchError(Exception):
    """Base of every error that orbatch raises on purpose."""


class InputError(OrbatchError):
    """An input is wrong. Each of `problems` names a place and a cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        hidden = len(self.problems) - _PROBLEMS_SHOWN
        more = [f"... and {hidden} more"] if hidden > 0 else []
        return "\n".join([*self.problems[:_PROBLEMS_SHOWN], *more])

    def within(self, source: object) -> "InputError":
        """The same problems, each led by the file or field that holds it."""
        return InputError(*(f"{source}: {problem}" for problem in self.problems))


class OptionError(OrbatchError, ValueError):
    """An option is out of range, or does not go with the others."""


class StoreError(OrbatchError):
    """The store cannot be read, or it or another output cannot be written."""


class ClusterError(OrbatchError):
    """The Dask cluster cannot be reached, or failed."""


class Caveat(str):
    """A warning that may stand night after night with nothing to be done, so `nightly --alerts` omits it."""


class Reminder(str):
    """A warning of something that a list says and the plan leaves aside. It can arise with no change to the plan."""


def quoted(value: object) -> str:
    """A user's value as it may appear in a message: escaped, and cut if long."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def listed(ids: Sequence[str], most: int = 8) -> str:
    return ", ".join(map(quoted, ids[:most])) + f" and {len(ids) - most} more" * (len(ids) > most)


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not one of `known`, with the nearest match or else the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(name.strip().casefold()[:200], by_folded, n=1, cutoff=0.5)
    if any(
        choice != name and normalize("NFC", choice) == normalize("NFC", name) for choice in by_folded.values()
    ):
        hint = "its accents are encoded in another way than where it is defined, so copy it from there"
    elif nearest:
        hint = f"did you mean {quoted(by_folded[nearest[0]])}?"
    elif by_folded:
        choices = [quoted(choice) for choice in by_folded.values()]
        hint = f"the choices are {', '.join(choices[:8])}{', ...' if len(choices) > 8 else ''}"
    else:
        hint = "none is defined"
    return f"unknown {kind} {quoted(name)}; {hint}"
