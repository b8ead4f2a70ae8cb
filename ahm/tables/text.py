"""Users' files as bytes and as text."""

import codecs
import os
from collections.abc import Iterable
from pathlib import Path

from ahm.support.errors import InputError
from ahm.support.notices import warning
from ahm.tables.code_pages import guessed_code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    if set(str(path)) & set("\t\n\r\b\f") and not os.path.exists(path):
        typed = "".join(letter.encode("unicode_escape").decode() if letter < " " else letter for letter in str(path))
        typed = typed.replace(r"\x08", r"\b").replace(r"\x0c", r"\f")
        raise InputError(
            f"{typed}: no such file. In a plan, a backslash between double quotes stands for a tab or the like. Write "
            "the path with / in place of each backslash"
        )
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not a file")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not an ordinary file")
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: can't be read: {getattr(error, 'strerror', error)}") from None
    return within_limit(content, str(path), limit)


def within_limit(content: bytes, source: str, limit: int) -> bytes:
    if len(content) > limit:
        raise InputError(f"{source}: is larger than the limit of {limit / 1e6:g} MB; remove what ahm doesn't need")
    return content


def encoded_for_excel(text: str) -> bytes:
    """Excel needs the mark to read anything but ASCII rightly."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def decode(
    content: bytes, source: str, encoding: str | None = None, expected: Iterable[str] = ()
) -> tuple[str, list[str]]:
    """The text, with plain line ends, and a warning if its code page had to be guessed.

    `expected` words, such as a plan's regulation names, settle a code page better than statistics can.
    """
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if marked is None and content[:400].count(0) > len(content[:400]) // 4:
        marked = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    warnings: list[str] = []
    try:
        text = content.decode(marked or encoding or "utf-8")
    except LookupError:
        raise InputError(f"{source}: unknown encoding {encoding!r}") from None
    except UnicodeError:
        if marked or encoding:
            raise InputError(f"{source}: is not valid {marked or encoding} text; save it again as UTF-8") from None
        page = guessed_code_page(content, expected)
        text = content.decode(page, errors="replace")
        guessed = f"{source} is not UTF-8 and was read as {page}. If letters look wrong, save it as UTF-8."
        warnings.append(warning("guessed_encoding", guessed))
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{source}: is not a text file")
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n"), warnings
