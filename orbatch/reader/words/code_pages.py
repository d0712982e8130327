"""Which code page a file is in, when it is not Unicode.

The department's names decide first. Then readings that spell no language are set aside, and a detector ranks the rest.
"""

import codecs
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from orbatch.reader.words.names import folded

MULTIBYTE = "cp932", "gb18030", "cp949", "cp950"
# Of those that read a file alike, the first is named.
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("mac_roman", "mac_latin2", "mac_cyrillic", "cp850", "cp437", "cp852", "cp857", "cp865", "cp866"),
    *("iso8859_2", *MULTIBYTE),
)
# fmt: off
_LATIN_ALPHABETS = [set(letters) for letters in (
    "àâæçéèêëîïôœùûü", "äöüßé", "áéíóúüñ", "áàâãçéêíóôõú", "àèéìòù", "àçèéíïòóúü", "åäöé", "æøåé", "éëïöü",
    "ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľňóôšťúýž", "áéíóöőúüű", "čćđšž", "ăâîșțşţ", "çğıöşüâ\u0307",
    "āčēģīķļņšūž", "ąčęėįšųūž", "äöõüšž",
)]
# fmt: on
# Each of these is what another alphabet's letter turns into, and is in the wrong place for its own.
_MISPLACED = re.compile(
    "ń[aeiouy]|ñ(?![aeiouáéíóú])|^[ńňůğßąę]|[ìòù].|[æõ]$|[ae]è|[bcdfglmnstv]č[^aeiouyáéíěř]"
)
_LONE_LETTER = re.compile(r"(?<= )(?![àèéå\u0400-\u04ff])[^\W\x00-\x7f](?= )")  # where a dash stood
_USUAL_SIGNS = set("\N{NO-BREAK SPACE}\u2018\u2019\u201c\u201d\u2013\u2014°®±€…·½×µ«»\u3000、。・（）")  # noqa: RUF001
# The detector takes no account of how common a code page is.
_PRIOR_ODDS = {"cp1252": 4.0} | dict.fromkeys(
    ("cp1250", "cp1251", "cp1254", "mac_roman", "cp850", "cp932"), 2.0
)
_CLEAR_LEAD = 1.7  # of the detector's first choice over its second
_TEXTS_WEIGHED = 500


class Choice(NamedTuple):
    code_page: str
    reason: str
    rivals: tuple[str, ...]  # as likely, and with another reading


def is_undecoded(text: str) -> bool:
    return not text.isascii() and re.search("[\udc80-\udcff]", text) is not None


def decoded(text: str, code_page: str) -> str:
    """Text that was read as UTF-8, with its other bytes kept, as `code_page` spells it."""
    return text.encode("utf-8", "surrogateescape").decode(code_page, "replace")


def spellings(text: str) -> list[str]:
    return [text, *(decoded(text, page) for page in CODE_PAGES if is_undecoded(text))]


def choose(texts: Collection[str], names: Collection[str]) -> Choice:
    """`texts` are the undecoded cells that are used, and `names` are the department's."""
    used = sorted(texts)[:_TEXTS_WEIGHED]
    pages = _best(CODE_PAGES, lambda page: -sum("\ufffd" in decoded(text, page) for text in used))
    named = _best(pages, lambda page: sum(folded(decoded(text, page)) in names for text in used))
    has_names = any(folded(decoded(text, named[0])) in names for text in used)
    pages = _best(named, lambda page: -sum(_oddness(decoded(text, page)) for text in used))
    readings = {page: [decoded(text, page) for text in used] for page in pages}
    if any(reading != readings[pages[0]] for reading in readings.values()):
        odds = _detected(used, pages)
        pages = sorted(pages, key=lambda page: -odds[page])
        pages = [page for page in pages if odds[page] * _CLEAR_LEAD >= odds[pages[0]]]
    best = next(page for page in readings if readings[page] == readings[pages[0]])
    reason = "the department file's names" if has_names else "its spelling"
    return Choice(best, reason, tuple(page for page in pages if readings[page] != readings[best]))


def _best(pages: Sequence[str], score: Callable[[str], float]) -> list[str]:
    scores = list(map(score, pages))
    return [page for page, own in zip(pages, scores, strict=True) if own == max(scores)]


def _detected(texts: Iterable[str], pages: Sequence[str]) -> dict[str, float]:
    import chardet

    data = "\n".join(texts).encode("utf-8", "surrogateescape")
    found = chardet.detect_all(
        data, ignore_threshold=True, compat_names=False, include_encodings=pages, no_match_encoding=pages[0]
    )
    odds = {
        codecs.lookup(guess["encoding"]).name: guess["confidence"] for guess in found if guess["encoding"]
    }
    return {page: odds.get(codecs.lookup(page).name, 0) * _PRIOR_ODDS.get(page, 1) for page in pages}


@lru_cache(maxsize=10_000)
def _oddness(text: str) -> int:
    """How many things in a text no language would write."""
    text = text[:200]
    words = re.findall(r"[^\W\d_]+", text)
    signs = [
        sign
        for sign in re.findall(r"[^\w\x00-\x7f]|\d", text)
        if not sign.isascii() and not unicodedata.combining(sign)
    ]
    scripts = {_script(letter) for word in words for letter in word}
    return (
        sum(1 if sign in _USUAL_SIGNS else 2 for sign in signs)
        + 2 * sum(not word.isascii() and not _is_a_word(word) for word in words)
        + 2 * len(_LONE_LETTER.findall(text))
        + (len(scripts) > 1)
        + (text[0].islower() and not text[0].isascii())
    )


def _is_a_word(word: str) -> bool:
    stem = re.sub("^(Ma?c|D[aei]|L[ae])(?=[^a-z])", "", word) or word
    is_cased = stem.replace("ß", "").isupper() or stem[1:] == stem[1:].lower()
    scripts, accented = set(map(_script, word)), {letter for letter in word.lower() if not letter.isascii()}
    if scripts != {"LATIN"}:
        return is_cased and len(scripts) == 1
    is_spelled = any(accented <= alphabet for alphabet in _LATIN_ALPHABETS) and not _MISPLACED.search(
        word.lower()
    )
    return is_cased and is_spelled and (len(word) < 3 or re.search("[a-zA-Z]", word) is not None)


def _script(letter: str) -> str:
    script = unicodedata.name(letter, "?").split()[0]
    return "CJK" if script.startswith(("HIRAGANA", "KATAKANA", "IDEOGRAPHIC")) else script
