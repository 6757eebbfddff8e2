"""Text files however they were saved, and output that is whole or not there."""

from __future__ import annotations

import codecs
import os
import re
import stat
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, TypeAlias

Path: TypeAlias = "str | os.PathLike[str]"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850"),
    *("cp932", "gbk", "cp949", "cp950"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's bytes, or a refusal if there are more than `limit`."""
    with open(path, "rb") as file:
        # A pipe has no size, so its limit is enforced by reading.
        if (stated := os.fstat(file.fileno()).st_size) <= limit:
            chunks, size = [], 0
            while size <= limit and (chunk := file.read(max(stated - size, 2**20))):
                chunks.append(chunk)
                size += len(chunk)
            if size <= limit:
                return b"".join(chunks)
    raise ValueError(f"{path} is larger than the limit of {limit // 2**20} MB")


def decode(data: bytes, path: Path, expected: Iterable[str] = ()) -> tuple[str, str | None]:
    """The text in `data`, with \\n for every line end, and the code page if one was guessed.

    Of the legacy code pages, the one that spells most of the `expected` words is taken.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:200]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    guess = None
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise ValueError(
                f"{path} is not valid {encoding} at byte {error.start}; save it again as UTF-8"
            ) from None
        words = [fold(word) for word in expected if not word.isascii()]
        sample = data[: 2**20]
        guess = max(
            _CODE_PAGES if words else _CODE_PAGES[:1],
            key=lambda page: sum(map(fold(sample.decode(page, "replace")).__contains__, words)),
        )
        text = data.decode(guess, "replace")
    # Old Windows tools end a file with Ctrl-Z, and some pad it with NULs.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        # Fixed-width exports pad words with NULs. After a digit they may be a crash's lost data.
        text = re.sub(r"""(?<=[^\W\d])\0{1,255}(?=["',;|\s])""", "", text)
    if "\0" in text:
        raise ValueError(f"{path} is not a text file")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if re.match(r"\s*```", text):  # copied from a page together with its Markdown fence
        text = re.sub(r"(?m)^```\w* *$", "", text)
    return text, guess


def fold(text: str) -> str:
    """Text without the differences that a reader overlooks, such as case and spacing."""
    visible = unicodedata.normalize("NFKC", text).translate({0x200B: None, 0xFEFF: None})
    return " ".join(visible.casefold().split())


def check_writable(path: Path) -> None:
    """Raise what `replacing` would, and leave nothing behind."""
    if os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path):
        with suppress(InterruptedError), replacing(path):
            raise InterruptedError


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a file to write. It takes the place of `path` only if the block ends well."""
    if os.path.isdir(path) or not os.path.basename(path):
        raise IsADirectoryError(21, "Is a folder; name a file", os.fspath(path))
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device
        with open(path, "wb") as stream:
            yield stream
        return
    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".quincunx-{os.urandom(6).hex()}")
    try:
        if os.path.exists(target) and not os.access(target, os.W_OK):
            raise PermissionError(13, "Permission denied")
        file = open(draft, "xb")  # noqa: SIM115
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    try:
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(draft, target)
    finally:
        with suppress(FileNotFoundError):
            os.remove(draft)
