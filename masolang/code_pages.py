"""Telling Western text from text in another code page. A file does not name its own, so only the words can tell."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import partial

WESTERN = "cp1252"
_SAMPLE_WORDS = 300
_ODD_SHARE = 0.1  # of the distinct words; below this, they are rare symbols in Western text
_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*")
# Sound UTF-8 elsewhere in the file, or a run of letters that is all accents.
_NEVER_WESTERN = re.compile(rb"[\xc2\xc3][\xa0-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}|[\xc0-\xff]{5}")
_PUNCTUATION = re.compile("[\xa0\xad–—’‘“”„‚«»‹›…•·´]")
_SYMBOL = re.compile(
    "[A-Za-z]*€+[A-Za-z]*|£+[kKmM]?|[¢§±¼½¾‰]|©[A-Za-z]*|°[CFKNSEWO]?|[µμ][A-Za-z]{0,4}[²³]?|[a-zA-Z]?×[a-zA-Z]?"
)
_AFFIXES = re.compile("^[¿¡](?=..)|(?<=[A-Za-zà-ÿ])[®™©°ºª²³†]$")
_ALPHABETS = (  # the accented letters that one word may combine
    "àâæçéèêëîïôœùûüÿ",
    "äöüßé",
    "áéíóúüñ",
    "áâãàçéêíóôõúü",
    "àèéìíïòóúüç",
    "åäöæøéòôšž",
    "áéíóúýþæöðø",
    "äöõüšž",
)
_WORDS_WITHOUT_ASCII = {*"àáåèéíóôöø", "çà", "þá", "þú", "þó", "öö"}


def is_western(raw: bytes) -> bool:
    """Whether the bytes read as words and symbols of a Western language in Windows-1252."""
    if _NEVER_WESTERN.search(raw):
        return False
    try:
        words = [word.decode(WESTERN) for word in set(_WORD.findall(raw))]
    except UnicodeDecodeError:
        return False
    return sum(not _is_western_word(word) for word in words) <= _ODD_SHARE * len(words)


def _is_western_word(word: str) -> bool:
    if len(word) == 1 and not word.isalpha():
        return True
    pieces = (_AFFIXES.sub("", piece) for piece in _PUNCTUATION.split(word))
    return all(piece.isascii() or _SYMBOL.fullmatch(piece) or _is_spelled_western(piece) for piece in pieces)


def _is_spelled_western(word: str) -> bool:
    accents = [letter for letter in word.lower() if not letter.isascii()]
    if len(accents) == len(word):
        return word.lower() in _WORDS_WITHOUT_ASCII
    has_late_capital = any(
        a.islower() and b.isupper() and not b.isascii() for a, b in zip(word, word[1:], strict=False)
    )
    return not has_late_capital and any(set(accents) <= set(alphabet) for alphabet in _ALPHABETS)


def _is_common(codec: str, first: int, last: int, word: str) -> bool:
    """Whether each character lies in the rows where a two-byte standard keeps those in everyday use."""
    codes = [letter.encode(codec, "replace") for letter in word if not letter.isascii()]
    return all(len(code) == 2 and first <= code[0] <= last for code in codes)


def _is_in_script(script: str, word: str) -> bool:
    is_cased = word in (word.lower(), word.upper(), word.title())
    return is_cased and all(unicodedata.name(letter, "").startswith(script) for letter in word)


def _is_latin(alphabet: str, word: str) -> bool:
    has_ascii = any(letter.isascii() for letter in word)
    return has_ascii and _is_in_script("LATIN", word) and all(c.isascii() or c.lower()[0] in alphabet for c in word)


_CODE_PAGES: tuple[tuple[str, str, Callable[[str], bool]], ...] = (
    ("cp949", "Korean", partial(_is_common, "euc_kr", 0xB0, 0xC8)),
    ("gb18030", "Chinese", partial(_is_common, "gb2312", 0xB0, 0xD7)),
    ("big5", "Traditional Chinese", partial(_is_common, "big5", 0xA4, 0xC6)),
    ("cp932", "Japanese", partial(_is_common, "cp932", 0x81, 0x98)),
    ("cp1251", "Cyrillic", partial(_is_in_script, "CYRILLIC")),
    ("cp1250", "Central European", partial(_is_latin, "áăâąćčďđéęěíîĺľłńňóôöőŕřśşšţťúüůűýźżžä")),
    ("cp1254", "Turkish", partial(_is_latin, "çğıiöşüâî")),
    ("cp1257", "Baltic", partial(_is_latin, "āąčēęėģīįķļņšūųžõäöü")),
    ("cp1253", "Greek", partial(_is_in_script, "GREEK")),
    ("cp1255", "Hebrew", partial(_is_in_script, "HEBREW LETTER")),
    ("cp1256", "Arabic", partial(_is_in_script, "ARABIC")),
    ("koi8_r", "Russian", partial(_is_in_script, "CYRILLIC")),
    ("cp866", "Russian from DOS", partial(_is_in_script, "CYRILLIC")),
    ("euc_jp", "Japanese from Unix", partial(_is_common, "euc_jp", 0xA1, 0xCF)),
    ("cp874", "Thai", partial(_is_in_script, "THAI")),
    ("mac_roman", "Western from a Mac", _is_western_word),
    ("cp850", "Western from DOS", _is_western_word),
    (WESTERN, "Western", _is_western_word),
)


def likely_encodings(raw: bytes) -> list[tuple[str, str, str]]:
    """The code pages in which most words make sense, best first: each one's codec, script, and first word."""
    scored = list(_readings(raw))
    best = max((score for score, _ in scored), default=0.0)
    scored.sort(key=lambda each: -each[0])
    return [reading for score, reading in scored if score >= 0.8 * best and score]


def _readings(raw: bytes) -> Iterator[tuple[float, tuple[str, str, str]]]:
    lines = (match[0] for match in re.finditer(rb"[\x80-\xff][^\n]*", raw))
    start = re.search(rb"[\x80-\xff]", raw)
    lead = raw[raw.rfind(b"\n", 0, start.start()) + 1 : start.start()] if start else b""
    sample = lead + b"\n".join(line for line, _ in zip(lines, range(_SAMPLE_WORDS), strict=False))
    for codec, script, makes_sense in _CODE_PAGES:
        try:
            words = [word for word in re.findall(r"[^\0-@\[-`{-\x7f]+", sample.decode(codec)) if not word.isascii()]
        except UnicodeDecodeError:
            continue
        if words := words[:_SAMPLE_WORDS]:
            yield sum(map(makes_sense, words)) / len(words), (codec, script, words[0])
