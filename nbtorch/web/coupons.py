"""The view that fits a lab's coupons."""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from nbtorch.errors import InputError
from nbtorch.io.depth_profile import read_profile
from nbtorch.io.treatments import LogFiles
from nbtorch.layout.fronts import short_name
from nbtorch.layout.record import OPTIONS, Kind
from nbtorch.niobium import Niobium
from nbtorch.recipe import Recipe
from nbtorch.steps import MeasuredProfile
from nbtorch.studies import calibration
from nbtorch.values.sections import Picture
from nbtorch.web import parts, reading
from nbtorch.web.jobs import Part
from nbtorch.web.logs import headings_of, log_flags, log_options
from nbtorch.web.submission import Submission, checked

_FILE_NAMES = ("lab.toml", "lab.sigma.toml")


class _CouponCard(NamedTuple):
    """One coupon's card on the page, once its files are read."""

    path: Path
    profile: MeasuredProfile
    #: How the profile was read, by the names of the reader's options.
    profile_options: dict[str, Any]
    recipe: Recipe
    recipe_text: str
    log: Path | None
    #: How the log was read, as the command's flags.
    log_flags: dict[str, Any]


def fit(request: Submission) -> Iterator[Part]:
    paths = request.files.get("coupon", [])
    entries = checked(request.fields.get("coupons"), list)
    if not paths or len(paths) != len(entries):
        raise InputError("Drop a depth profile for each coupon.")
    cards = []
    for number, (path, entry) in enumerate(zip(paths, entries, strict=True)):
        card = yield from _read_card(request, number, path, checked(entry, dict))
        if card is None:
            return
        cards.append(card)
    reading_notes = list(map(request.plain, request.messages.notes))

    # It starts from the preset, since the page's own niobium is the result of the last fit.
    start = Niobium.load(request.preset, request.rrr)
    result = calibration.fit([(card.recipe, card.profile) for card in cards], parameters=start)
    files = dict(zip(_FILE_NAMES, result.as_toml(), strict=True))
    yield {"kind": "niobium", "files": files}
    for section in result.sections():
        if isinstance(section, Picture):
            # The files and the command come between the answer and its details.
            yield parts.takeaway({**files}, _command(request, cards))
        yield from parts.of_sections([section])
    yield parts.notes(reading_notes)
    yield parts.warnings(request, besides=result.complaints)


def _read_card(
    request: Submission, number: int, path: Path, entry: dict[str, Any]
) -> Generator[Part, None, _CouponCard | None]:
    """If its recipe or its log cannot be read, it yields the question and returns None."""
    layouts = [layout for layout in request.layouts if Kind.PROFILE in layout.kinds]
    with request.about(f"coupon-{number}"):
        profile_options = reading.options_from(entry.get("answers"), Kind.PROFILE)
        profile = read_profile(path, layout=layouts, **profile_options)
    log = request.file(f"log-{number}")
    recipe_field = f"coupon-{number}-recipe"
    with request.about(recipe_field):
        options = log_options(request, entry.get("log_answers"))
        text = _recipe_text(entry, log)
        try:
            (recipe,) = LogFiles.of([log] if log else [], options).in_turn([text])
        except InputError as error:
            request.blamed = recipe_field
            yield request.complaint(error, headings_of(log, options) if log else [])
            return None
    return _CouponCard(path, profile, profile_options, recipe, text, log, log_flags(options))


def _recipe_text(entry: dict[str, Any], log: Path | None) -> str:
    text = checked(entry.get("recipe"), str).strip()
    if text:
        return text
    if log:
        return "log"
    raise InputError("Say what this coupon went through, such as 120C 48h.")


def _command(request: Submission, cards: list[_CouponCard]) -> str:
    """The same fit on the command line."""
    flags: dict[str, Any] = {
        "recipe": [card.recipe_text for card in cards],
        "log": [card.log for card in cards],
    }
    for card in cards:
        flags |= card.log_flags
        for name, answer in card.profile_options.items():
            if OPTIONS[name].per_file:
                flags.setdefault(short_name(name), []).append(answer)
            else:
                flags[short_name(name)] = answer
    flags |= {"parameters": request.preset, "rrr": request.text("rrr"), "out": _FILE_NAMES[0]}
    flags["layout"] = request.files.get("layout", [])
    return parts.command("fit", *(card.path for card in cards), **flags)
