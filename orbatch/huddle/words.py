"""Remarks and figures as the page words them. Its readers have no command line and no department file."""

import re

_REWORDED = {
    r"with --keep-order": "in the order listed",
    r"(?:;|, or) [^;.'\"]*(?<= )--[a-z][^;.'\"]*|; --[a-z][^;.'\"]*": "",  # a clause that names a flag
    r"the promise of lists_within (\S+)": r"the promise that no list ends over \1 minutes later",
    r"\(keep_order\)": "(as listed)",
}


def sentence(remark: str) -> str:
    """From a note or a warning that was worded for the terminal."""
    for pattern, words in _REWORDED.items():
        remark = re.sub(pattern, words, remark)
    return f"{remark[0].upper()}{remark[1:].removesuffix('.')}."


def share(probability: float) -> str:
    return "under 1%" if 0 < probability < 0.005 else f"{probability:.0%}"
