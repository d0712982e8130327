"""How long work tells its caller how far it has come."""

from collections.abc import Callable

Progress = Callable[[float], None]  # told the share of the work that is done


def no_progress(share: float) -> None:
    """The `Progress` of a caller who is not watching."""
