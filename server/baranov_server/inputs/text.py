"""Bytes to lines of text, in any of the encodings that spreadsheets and editors save."""

import codecs
import re

from baranov_server.problems import InputError, Problem

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, file: str) -> str:
    """The text, with every line ending as a newline."""
    encodings = [name for mark, name in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:200]:
        encodings = [
            "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
        ]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            # Old DOS editors end a file with Ctrl-Z.
            text = content.decode(encoding).rstrip("\x1a")
        except UnicodeDecodeError:
            continue
        if not re.search("[\0-\x08\x0e-\x1f]", text):
            return re.sub("\r*\n|\r", "\n", text) if "\r" in text else text
    raise InputError(Problem("this is not text in UTF-8, UTF-16 or Windows-1252", file))
