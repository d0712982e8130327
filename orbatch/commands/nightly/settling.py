"""Wait for a list that is still being written. An export that stops at the end of a row looks whole."""

import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from orbatch.base.errors import InputError

STILL_S = 1.5  # a file that nobody has written to for this long is taken to be finished
CUT_OFF_S = 6.0  # unless it looks cut off
LONGEST_S = 30.0

_STEP_S = 0.1


@dataclass(frozen=True)
class Watch:
    """The size and the time of change that each file had before it was read."""

    stamps: dict[Path, tuple[int, int]]

    def only(self, path: Path) -> "Watch":
        return Watch({own: stamp for own, stamp in self.stamps.items() if own == path})

    def changed(self, looks_cut_off: bool = False) -> list[Path]:
        """The files that were written to since. It waits for any that was new until that is still."""
        still_s = CUT_OFF_S if looks_cut_off else STILL_S
        # A file server's clock may be ahead of ours.
        left_s = {
            path: min(ns / 1e9 + still_s - time.time(), still_s) for path, (_, ns) in self.stamps.items()
        }
        new, deadline = (
            [path for path in left_s if left_s[path] > 0],
            time.monotonic() + max(left_s.values(), default=0),
        )
        while time.monotonic() < deadline and not self._differing(new):
            time.sleep(_STEP_S)
        return self._differing(self.stamps)

    def _differing(self, paths: Iterable[Path]) -> list[Path]:
        return [path for path in paths if watch([path]).stamps.get(path) != self.stamps[path]]


def watch(paths: Iterable[Path]) -> Watch:
    stamps = {}
    for path in paths:
        with suppress(OSError):  # whoever reads it says why
            status = path.stat()
            stamps[path] = status.st_size, status.st_mtime_ns
    return Watch(stamps)


def wait_until_still(paths: list[Path]) -> None:
    deadline = time.monotonic() + LONGEST_S
    while paths := watch(paths).changed():
        if time.monotonic() > deadline:
            raise still_being_written(paths[0])


def still_being_written(path: Path) -> InputError:
    return InputError(
        f"{path}: is still being written, so nothing was changed; run again once it is finished"
    )
