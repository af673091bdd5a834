"""Bytes to text, for every file a user saves."""

import codecs
import re
import unicodedata

from tailbook.errors import InputError

# UTF-32 first: its mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Excel writes in western locales as "CSV", "CSV (Macintosh)" and "CSV (MS-DOS)".
_CODE_PAGES = ("cp1252", "mac-roman", "cp850")
_USUAL = frozenset("áéíóúñüÁÉÍÓÚÑäößçãõàèêô€£ºª°¿¡\u00a0")
# Windows' punctuation, which the other pages would read as letters: quotes, a dash or a bullet
# apart from any word, an ellipsis after one, and an apostrophe (but a Mac's "país" is no "pa's").
_PUNCTUATION = re.compile(
    rb"\x93[^\x93\x94\n]*\x94|\xab[^\xab\xbb\n]*\xbb|(?<![A-Za-z\x80-\xff])[\x95-\x97](?![a-z])"
    rb"|\x85(?![A-Za-z])|\x92(?=[A-Z])|(?<![au])\x92s\b"
)
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
# Western text has its accents apart; another script has whole words of such bytes.
_OTHER_SCRIPT = re.compile(rb"([\x80-\xff])(?!\1)[\x80-\xff]{3}")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


def _code_page(content: bytes) -> str:
    """The one under which the most bytes are letters and signs that western text uses."""
    high = _legacy_runs(_PUNCTUATION.sub(b"", content))
    return max(_CODE_PAGES, key=lambda page: sum(c in _USUAL for c in high.decode(page, "replace")))


def _legacy_runs(content: bytes) -> bytes:
    """The runs of bytes that are not UTF-8, with a space after each."""
    runs = _NOT_UTF8.findall(content.decode(errors="surrogateescape"))[:10_000]
    return " ".join(runs).encode(errors="surrogateescape")


def detect_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 3:
            return encoding
    try:
        content.decode()
    except UnicodeDecodeError:
        return _code_page(content)
    return "utf-8"


def _decode_legacy(content: bytes, page: str) -> str:
    """What is valid UTF-8 stays so: a row typed in one program is often added to another's file."""
    return _NOT_UTF8.sub(
        lambda found: found[0].encode(errors="surrogateescape").decode(page),
        content.decode(errors="surrogateescape"),
    )


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """`encoding` overrides what the bytes show."""
    chosen = encoding or detect_encoding(content)
    try:
        text = _decode_legacy(content, chosen) if chosen in _CODE_PAGES else content.decode(chosen)
    except (UnicodeError, LookupError):
        raise InputError(
            f"{name} cannot be read as {chosen} text. Save it again as UTF-8."
        ) from None
    if not encoding and chosen in _CODE_PAGES and _OTHER_SCRIPT.search(_legacy_runs(content)):
        raise InputError(f"{name} is damaged, or not in a western code page. Save it as UTF-8.")
    text = text.removesuffix("\x1a")
    if "\0" in text:
        raise InputError(f"{name} is damaged, or is not text. Save or download it again.")
    return tidy(text)


def tidy(text: str) -> str:
    """Make texts that look the same equal."""
    return (
        text
        if text.isascii()
        else unicodedata.normalize("NFC", _INVISIBLE.sub("", text).replace("\u00a0", " "))
    )
