"""Which of the files in a folder are tried as logs."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from nbtorch.errors import InputError
from nbtorch.io.tables.source import TableFile
from nbtorch.io.treatments import FilePath
from nbtorch.layout import Layout

MAX_SERIES = 100_000
#: Loggers use every other suffix, so a file with any other is tried.
_NO_LOGS = {
    ".toml", ".json", ".yaml", ".yml", ".ini", ".cfg", ".html", ".htm", ".md", ".rst", ".pdf",
    ".doc", ".docx", ".odt", ".ppt", ".pptx", ".png", ".jpg", ".jpeg", ".gif", ".svg", ".tif",
    ".tiff", ".bmp", ".py", ".ipynb", ".sh", ".bat", ".nc", ".safetensors", ".db", ".lnk",
}  # fmt: skip
#: How a table that `check` wrote begins. A larger workbook is taken for a log unopened.
_HEADINGS_OF_VERDICTS = "file,verdict,reason,"
_MOST_BYTES_OF_VERDICTS = 10**7


class Listing(NamedTuple):
    logs: list[Path]
    #: The files in the folders that are documents, pictures, settings or earlier verdicts.
    skipped: list[Path]


def list_logs(paths: list[Path], others: Iterable[FilePath] = ()) -> Listing:
    """The files among `paths`, and those in its folders. `others` were given for another use."""
    used_otherwise = {os.path.realpath(path) for path in others}
    logs: dict[str, Path] = {}
    skipped = []
    for path in paths:
        if not path.is_dir():
            logs[os.path.realpath(path)] = path
            continue
        for file in _files_in(path):
            real_path = os.path.realpath(file)
            if real_path in used_otherwise:
                continue
            if _is_no_log(file):
                skipped.append(file)
            else:
                logs[real_path] = file
    if not 1 <= len(logs) <= MAX_SERIES:
        raise InputError(f"There are {len(logs):,} logs, and there must be 1 to {MAX_SERIES:,}.")
    return Listing(list(logs.values()), skipped)


def _files_in(folder: Path) -> list[Path]:
    """At any depth, but for hidden files and the lock files that a spreadsheet leaves."""

    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.")

    files = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        # A link to a folder is not followed, but it is named as skipped.
        links = [name for name in folders if os.path.islink(os.path.join(parent, name))]
        files += [Path(parent, name) for name in names + links if not name.startswith((".", "~$"))]
    return sorted(files)


def _is_no_log(path: Path) -> bool:
    is_special = path.exists() and not path.is_file()
    return is_special or path.suffix.lower() in _NO_LOGS or _holds_verdicts(path)


def _holds_verdicts(path: Path) -> bool:
    """Whether it is the table that an earlier check wrote."""
    with contextlib.suppress(InputError, OSError):
        if path.suffix.lower() == ".xlsx":
            workbook = TableFile(path, _MOST_BYTES_OF_VERDICTS, MAX_SERIES)
            sheet = workbook.sheets(Layout(sheet="nbtorch"))[0]
            return sheet.text.startswith(_HEADINGS_OF_VERDICTS)
        with path.open("rb") as file:
            return file.read(len(_HEADINGS_OF_VERDICTS)) == _HEADINGS_OF_VERDICTS.encode()
    return False
