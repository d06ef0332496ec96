"""The view that fits a lab's coupons."""

from collections.abc import Iterator
from typing import Any

from nbtorch.errors import InputError
from nbtorch.io.depth_profile import read_profile
from nbtorch.io.treatments import LogFiles
from nbtorch.layout.fronts import short_name
from nbtorch.layout.record import OPTIONS, Kind
from nbtorch.report.rendering import whole_picture
from nbtorch.studies import calibration
from nbtorch.web import parts, reading
from nbtorch.web.given import Given, checked
from nbtorch.web.jobs import Part
from nbtorch.web.logs import headings_of, log_flags, log_options


def fit(given: Given) -> Iterator[Part]:
    paths, entries = given.files.get("coupon", []), checked(given.fields.get("coupons"), list)
    if not paths or len(paths) != len(entries):
        raise InputError("Drop a depth profile for each coupon.")
    coupons, texts, logs, flags = [], [], [], dict[str, Any]()
    layouts = [layout for layout in given.layouts if Kind.PROFILE in layout.kinds]
    for at, (path, entry) in enumerate(zip(paths, entries, strict=True)):
        entry, log = checked(entry, dict), given.file(f"log-{at}")
        with given.about(f"coupon-{at}"):
            answers = reading.options_from(entry.get("answers"), Kind.PROFILE)
            profile = read_profile(path, layout=layouts, **answers)
        with given.about(f"coupon-{at}-recipe"):
            options = log_options(given, entry.get("log_answers"))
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
        flags |= log_flags(options)
        for name, answer in answers.items():
            flag = short_name(name)
            flags[flag] = [*flags.get(flag, []), answer] if OPTIONS[name].per_file else answer
    read = list(map(given.plain, given.messages.notes))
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
    flags["layout"] = given.files.get("layout", [])
    yield parts.takeaway({**files}, parts.command("fit", *paths, recipe=texts, log=logs, **flags))
    yield parts.pictures([(whole_picture(found.plot), "The coupons and the model.")]) | {"wide": 1}
    yield from (parts.table(rows) for rows in (found.table(), found.instrument_table()) if rows[1:])
    yield parts.notes([*(r for r in found.remarks() if r not in found.complaints), *read])
    others = (own for own in given.messages.warnings if own not in found.complaints)
    yield parts.notes(map(given.plain, others), "doubt")
