"""Users' text files: read in whatever encoding they were saved in, and written as UTF-8."""

import codecs
import re
from pathlib import Path

from nbtorch.errors import InputError
from nbtorch.values.notes import warn
from nbtorch.values.scratch import atomic_path

#: Byte order marks. UTF-32's come first, since one of them starts as UTF-16's does.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
#: How each code page writes °C.
_DEGREE_SIGNS = {
    b"(?<![A-Za-z\x80-\xff])\xf8[CFK](?![a-z])": "cp850",
    b"(?<![A-Za-z\x80-\xff])\xa1[CFK](?![a-z])": "mac_roman",
    b"\x81\x8e|\x81\x8bC": "cp932",
    b"\xa1\xe6|\xa1\xe3C": "gb18030",
    b"\xa1\xc9|\xa1\xc6C": "cp949",
}
_LEGACY = ["cp1252", "cp850", "mac_roman", "cp1250", "cp1251", "cp932", "gb18030", "cp949"]
#: Three high bytes in a row, or one that cp1252 lacks. Western text has neither.
_NOT_WESTERN = b"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]"
#: A file with more runs of NULs than this is binary, and no log that lost power.
_MOST_POWER_CUTS = 100
#: How many bytes are searched for UTF-16's zeros, for lines outside ASCII, and for their code page.
_BYTES_FOR_UTF16 = 400
_BYTES_FOR_SAMPLE = 1_000_000
_BYTES_FOR_STATISTICS = 20_000


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The whole file. One that is too large, or cannot be read, is an `InputError`."""
    too_large = InputError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB.")
    try:
        size = path.stat().st_size
        if size > max_bytes:
            raise too_large
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            data = file.read() if size else file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > max_bytes:
        raise too_large
    return data


def read_text(path: Path, max_bytes: int) -> str:
    text, _ = decode(read_bytes(path, max_bytes), path)
    return text


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(text.encode(errors="replace"))


def decode(
    data: bytes, path: Path, encoding: str | None = None, may_hold_binary: bool = False
) -> tuple[str, str | None]:
    """The text, with plain newlines, and the name of its code page if that had to be guessed."""
    guessed = None
    try:
        text = data.decode(encoding or _marked_encoding(data))
    except LookupError:
        raise InputError(f"Unknown encoding '{encoding}'. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if encoding or _marked_encoding(data) != "utf-8":
            raise InputError(f"{path} is damaged or in another encoding: {error}.") from None
        guessed = _guess_code_page(data)
        text = data.decode(guessed, errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        text = _without_nuls(text, path, may_hold_binary)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, guessed


def _without_nuls(text: str, path: Path, may_hold_binary: bool) -> str:
    """A power cut leaves a run of NULs. Between two rows it is harmless; a cut row stays bad."""
    runs = len(re.findall("\x00+", text))
    has_too_many = runs > min(_MOST_POWER_CUTS, text.count("\n") / 2)
    is_binary = has_too_many or re.search("[\x01-\x08]", text)
    if is_binary and not may_hold_binary:
        raise InputError(f"{path} is not a text file.")
    if not is_binary:
        cause = "as a power cut leaves. Rows may be missing there."
        warn(f"{path} has {runs} run(s) of NUL bytes, {cause}")
    # A run at the start of a line goes. Any other becomes text that no reader takes for a number.
    text = re.sub("(?<![^\r\n])\x00+", "", text)
    return re.sub("\x00+", "?\ufffd?", text)


def _marked_encoding(data: bytes) -> str:
    """The Unicode encoding that the first bytes show, or else UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of Latin text is zero, and hardly any of the rest.
    head = data[:_BYTES_FOR_UTF16]
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    fewer, more = sorted([even_zeros, odd_zeros])
    if more > len(head) / 4 and fewer < len(head) / 16:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return "utf-8"


def _guess_code_page(data: bytes) -> str:
    """The likeliest code page of bytes that are not Unicode."""
    lines = data[:_BYTES_FOR_SAMPLE].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    # Statistics cannot place a lone symbol, but the degree sign of °C gives its code page away.
    for degree, page in _DEGREE_SIGNS.items():
        if re.search(degree, sample):
            return page
    if not re.search(_NOT_WESTERN, sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample[:_BYTES_FOR_STATISTICS], cp_isolation=_LEGACY).best()
    return best.encoding if best else "cp1252"
