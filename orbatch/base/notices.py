"""Waits that no caller asks for, such as an upgrade of the store. They are logged, and the terminal shows them."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

notices = logging.getLogger("orbatch.notices")


@contextmanager
def announced(work: str) -> Iterator[Callable[[float], None]]:
    """Say that `work` begins, and give a function to call with the share of it that is done."""

    def progress(share: float) -> None:
        notices.debug("%s", work, extra={"share": share})

    notices.info("%s", work)
    try:
        yield progress
    finally:
        progress(1)
