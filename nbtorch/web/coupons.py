"""The view that fits a lab's coupons."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nbtorch.errors import InputError
from nbtorch.io.depth_profile import read_profile
from nbtorch.io.treatments import LogFiles
from nbtorch.report.rendering import whole_picture
from nbtorch.steps import MeasuredProfile
from nbtorch.studies import calibration
from nbtorch.values.units import NANOMETRES
from nbtorch.web import parts
from nbtorch.web.given import Given, checked, number, options_in
from nbtorch.web.jobs import Part
from nbtorch.web.logs import headings_of, log_flags, log_options

_OPTIONS = (
    "species", "depth_column", "concentration_column", "depth_unit", "concentration_unit",
    "crater_depth", "counts_factor", "decimal", "sheet",
)  # fmt: skip
#: The command takes these once for each file, and the rest once for all.
_PER_FILE = ("species", "crater_depth", "counts_factor")


def _profile(path: Path, answers: dict[str, Any]) -> MeasuredProfile:
    options = dict(answers)
    if crater := options.pop("crater_depth", None):
        options["crater_depth_nm"] = NANOMETRES.parse(crater)
    if "counts_factor" in options:
        options["counts_factor"] = number(options["counts_factor"])
    return read_profile(path, **options)


def fit(given: Given) -> Iterator[Part]:
    paths, entries = given.files.get("coupon", []), checked(given.fields.get("coupons"), list)
    if not paths or len(paths) != len(entries):
        raise InputError("Drop a depth profile for each coupon.")
    coupons, texts, logs, flags = [], [], [], dict[str, Any]()
    for at, (path, entry) in enumerate(zip(paths, entries, strict=True)):
        entry, log = checked(entry, dict), given.file(f"log-{at}")
        with given.about(f"coupon-{at}"):
            answers = options_in(entry.get("answers"), _OPTIONS)
            profile = _profile(path, answers)
        with given.about(f"coupon-{at}-recipe"):
            options = log_options(entry.get("log_answers"))
            if not (text := checked(entry.get("recipe"), str).strip() or "log" * bool(log)):
                raise InputError("Say what this coupon went through, such as 120C 48h.")
            try:
                (recipe,) = LogFiles.of([log] if log else [], options).in_turn([text])
            except InputError as error:
                given.blamed = f"coupon-{at}-recipe"
                yield given.complaint(error, headings_of(log, options) if log else [])
                return
        coupons.append((recipe, profile))
        texts.append(text)
        logs.append(log)
        flags |= log_flags(options) | {
            name: [*flags.get(name, []), own] if name in _PER_FILE else own
            for name, own in answers.items()
        }
    read = list(map(given.plain, given.heard.notes))
    found = calibration.fit(coupons, parameters=given.preset, rrr=given.rrr)
    files = dict(zip(("lab.toml", "lab.sigma.toml"), found.as_toml(), strict=True))
    yield {"kind": "niobium", "files": files}
    yield from (parts.lead(complaint, "fail") for complaint in found.complaints)
    yield parts.lead(
        "The other views now use this niobium"
        + (". Weigh what is said above before you trust them." if found.complaints else "."),
        "" if found.complaints else "pass",
    )
    flags |= {"parameters": given.preset, "rrr": given.text("rrr"), "out": "lab.toml"}
    yield parts.takeaway({**files}, parts.command("fit", *paths, recipe=texts, log=logs, **flags))
    yield parts.pictures([(whole_picture(found.plot), "The coupons and the model.")]) | {"wide": 1}
    yield from (parts.table(rows) for rows in (found.table(), found.instrument_table()) if rows[1:])
    yield parts.notes([*(r for r in found.remarks() if r not in found.complaints), *read])
    others = (own for own in given.heard.warnings if own not in found.complaints)
    yield parts.notes(map(given.plain, others), "doubt")
