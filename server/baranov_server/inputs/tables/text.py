"""Bytes to lines of text, in any of the encodings that spreadsheets and editors save."""

import codecs
import re

from baranov_server.problems import InputError, Problem

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_NOT_TEXT = "this is not text in UTF-8, UTF-16 or Windows-1252"


def decode(content: bytes, file: str) -> str:
    """The text, with every line ending as a newline."""
    try:
        text = content.decode(_wide_encoding(content) or "utf-8")
    except UnicodeDecodeError:
        if _wide_encoding(content):
            raise InputError(Problem(_NOT_TEXT, file)) from None
        # Byte by byte, since a file that was edited on two systems holds both encodings.
        text = content.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
    # Old DOS editors end a file with Ctrl-Z, or pad it.
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := re.search("[\0-\x08\x0e-\x1f]", text):
        message = f"{_NOT_TEXT}: it holds the control character {control[0]!r}"
        raise InputError(Problem(message, file, text.count("\n", 0, control.start()) + 1))
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    start = content[:200]
    if start.count(0) <= len(start) // 4:
        return None
    return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
