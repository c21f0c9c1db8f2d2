"""Bytes as text, whichever encoding they were saved in."""

import codecs
import re
from contextlib import suppress

import numpy as np

from gridfare_shared.findings import Findings

_REMEDY = 'Save it as "CSV UTF-8".'
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_TURKISH, _GERMAN, _FRENCH = "çğıİöşüâîû", "äöüß", "àâçéèêëîïôùûüœ"
_ALPHABETS = (
    ("cp1254", _TURKISH),
    *(("cp1252", a) for a in (_GERMAN, _FRENCH, "áéíóúñü", "áàâãçéêíóôõú", "àèéìòù", "åäöæøé")),
    ("cp1252", "áðéíóúýþæö"),
    *(("cp1250", a) for a in ("ąćęłńóśźż", "áäčďéěíľňóôřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")),
    *(("cp1257", a) for a in ("āčēģīķļņšūž", "ąčęėįšųūž", "äöõüšž")),
    ("cp857", _TURKISH),
    *((page, a) for page in ("cp850", "mac_roman") for a in (_GERMAN, _FRENCH)),
    ("mac_turkish", _TURKISH),
)
"""Code pages with the letters of a language that uses them, the likeliest first."""
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_SIGNS = "€£°²³µ–—‘’“”«»\xa0"


def marked_encoding(data: bytes) -> str | None:
    """The Unicode encoding that the first bytes show, if they show one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 4 and min(even, odd) < 3:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def glimpse(data: bytes, size: int) -> str:
    """The start of a file, good enough to find names in ASCII."""
    if encoding := marked_encoding(data):
        return data[:size].decode(encoding, "replace")
    try:
        return codecs.getincrementaldecoder("utf-8")().decode(data[:size])
    except UnicodeDecodeError:
        return data[:size].decode("cp1254", "replace")


def decode(name: str, data: bytes, findings: Findings) -> str:
    """The whole text. A guess that could change a letter is a warning; damage is an error."""
    marked = marked_encoding(data)
    encoding = marked or "utf-8"
    with suppress(UnicodeDecodeError):
        return data.decode(encoding)
    text = data.decode(encoding, "replace")
    broken = text.count("\ufffd")
    if marked or len(text) - len(text.encode("ascii", "ignore")) - broken > broken:
        findings.error(
            f"It is {encoding.upper().removesuffix('-SIG')}, but a character in this row is not.",
            file=name,
            row=len(re.findall(r"\r\n?|\n", text[: text.find("\ufffd")])) + 1,
            remedy=f"Type that character again. {_REMEDY}",
        )
        return text
    page, certain = _code_page(data)
    text = data.decode(page, "replace")
    if not certain and (odd := re.search(r"[^\x00-\x7f]\w{0,20}", text)):
        before = re.split(r"\W", text[max(odd.start() - 20, 0) : odd.start()])[-1]
        findings.warn(
            f"It is not UTF-8, and its encoding is not certain. It is read as {page}, "
            f'which gives "{before}{odd[0]}".',
            file=name,
            remedy=f"If that is wrong: {_REMEDY}",
        )
    return text


def _code_page(data: bytes) -> tuple[str, bool]:
    """The page in which the most bytes are letters of one language, and whether it stands alone."""
    sample = np.frombuffer(data, dtype=np.uint8)
    places = np.flatnonzero(sample > 127)[:100_000]
    found, counts = np.unique(sample[places], return_counts=True)
    readings = {page: found.tobytes().decode(page, "replace") for page, _ in _ALPHABETS}
    fits = []
    for page, letters in _ALPHABETS:
        usual = set(letters + letters.upper() + _SIGNS)
        fits.append(counts[[letter in usual for letter in readings[page]]].sum() / len(places))
    best = max(fits)
    if best < 0.9 and (np.diff(places) == 1).sum() > len(places) / 2:
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", data[places[0] :][:200_000]))
        if match := from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best():
            return match.encoding, False
    pages = [page for (page, _), fit in zip(_ALPHABETS, fits, strict=True) if fit == best]
    return pages[0], best == 1 and len({readings[page] for page in pages}) == 1
