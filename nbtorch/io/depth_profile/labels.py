"""Which species each column of values holds. A label that is not understood is never guessed at."""

import re
from typing import NamedTuple

from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.columns import Column
from nbtorch.values.species import element_of, is_element_name, is_ion
from nbtorch.values.units import normalise

#: Words that head the values of any species.
GENERIC_WORDS = r"conc\w*|konz\w*|content|intensit\w*|signal|counts?"
_SAYS_NO_SPECIES = (
    rf"{GENERIC_WORDS}|c|i|y|values?|wert|amount|level|fraction|anteil|gehalt|yield|rate|data|mean"
    r"|average|avg|measured|raw|corrected|norm\w*|profile?|sims|atom\w*|at|mol|wt|weight|mass|pct"
    r"|percent|ppm\w*|[aw]ppm|cm|cc|cps|cts|cnts?|s|sec|per|arb|a|u|units?|log|lg|ln|of|in|the|by|x"
    r"|e|sample|coupon|run|column|secondary|ion|μg|ug|g|background|subtracted"
)
_MASS_NUMBER = re.compile(r"^[\d.]+$|\bmass\W*\d|\d\W*u\b")
_MATRIX_AND_BEAM = ("Nb", "Cs")
_TITLES_SEARCHED = 6


class Label(NamedTuple):
    #: As the file writes it; empty if it does not say, or if that is not understood.
    species: str = ""
    #: What may name a species, but is not understood or cannot be placed.
    unknown: str = ""


def _element_names_in(brackets: re.Match[str]) -> str:
    return f" {' '.join(filter(is_element_name, re.findall(r'[A-Za-z]+', brackets[0])))} "


def species_in(heading: str) -> str:
    """As in "O (at.%)", "C(O)", "Intensity 16O 133Cs" or "O in Nb". Two species are none."""
    text = re.sub(r"[(\[](\d*[A-Z][a-z]?[-+]?)[)\]]", r" \1 ", normalise(heading))
    text = re.sub(r"[(\[].*?[)\]]", _element_names_in, text)
    text = " ".join(text.split())
    if is_ion(text):
        return text
    # A blank between two isotopes joins them in a cluster.
    words = re.split(r"(?<![A-Za-z])\s+|\s+(?!\d+[A-Z])|[,:]+|_(?=[A-Za-z])", text)
    ions = []
    for word in words:
        ions += [word] if is_ion(word) else list(filter(is_ion, re.split(r"[\s/]+", word)))
    if len(ions) > 1 and ions[0] in ("C", "I") and "/" not in text:
        ions = ions[1:]
    ions = [ion for ion in ions if element_of(ion) not in _MATRIX_AND_BEAM] or ions[:1]
    return ions[-1] if len({element_of(ion) for ion in ions}) == 1 else ""


def _stated_species(titles: list[list[str]]) -> str:
    """As in "ELEMENT 16O", "Analyte: C", a lone "O" or "Carbon in coupon 3"."""
    for line in (" ".join(filter(None, row)) for row in reversed(titles)):
        label = re.fullmatch(
            r"(?i)\W*(?:(?:\w+ )?(?:element|species|analyte|isotope|ion|mass)\W+)?(.+)", line
        )
        beam = re.search(r"(?i)primary|beam|sputter|matrix|gun|source|ref", line)
        named = {
            w for w in re.findall(r"\w+", line) if is_element_name(w) and w.lower() != "niobium"
        }
        if label and not beam and is_ion(label[1]) and label[1] != "Nb":
            return label[1]
        if len(named) == 1 and not beam and re.search(r"(?i)profil|conc|content|sims| in ", line):
            return named.pop()
        # Beside the beam's element, only one that is said to be profiled counts.
        profiled = re.findall(r"(?i)(\w+) (?:depth )?(?:profile|concentration|content)", line)
        if profiled and profiled[0] in named:
            return str(profiled[0])
    return ""


def _unknown_in_titles(titles: list[list[str]]) -> str:
    """What a title calls the species, or the row of them, though it is none that is known."""
    for row in reversed(titles[-_TITLES_SEARCHED:]):
        line = " ".join(filter(None, row))
        if named := re.fullmatch(
            r"(?i)\W*(?:element|species|analyte|isotope|mass|m/z)\W+(.+)", line
        ):
            return named[1]
        # An isotope's mass number, or the arrow after a label, gives a label away.
        if re.fullmatch(r"\d{1,3}[A-Z][a-z]?\W.{0,20}|.{1,20}\W?[>→]", line):
            return line
    return ""


def _unknown_in_heading(column: Column) -> str:
    heading = column.heading
    says_more = not all(re.fullmatch(_SAYS_NO_SPECIES, word) for word in heading.words)
    says_more = says_more or bool(_MASS_NUMBER.search(heading.stem))
    # A capital C may be a concentration or carbon.
    return column.name if says_more or species_in(column.heading.text) == "C" else ""


def _row_of_labels(block: Block) -> dict[int, str]:
    """The nearest title that names several species, by the place of each."""
    for row in reversed(block.titles[-_TITLES_SEARCHED:]):
        cells = (re.sub(r"(?i)^(element|species|analyte)\W*", "", cell) for cell in row)
        names = {at: name for at, name in enumerate(cells) if name}
        if 2 * sum(map(is_ion, names.values())) >= len(names) > 1:
            return names
    return {}


def _placed(
    names: dict[int, str], values: list[Column], axes: list[list[Column]], block: Block
) -> list[str] | None:
    """A name for each of `values`; None unless their order or their places leave no doubt."""
    in_order = list(names.values())
    groups = list(dict.fromkeys(map(tuple, axes)))
    if len(names) == len(groups):
        return [in_order[groups.index(tuple(own))] for own in axes]
    # Names line up if each stands at the start of its own columns, where no heading comes twice.
    # Otherwise padding has moved them, and only their order can tell.
    over = [max((at for at in names if at <= column.index), default=-1) for column in values]
    starts = {
        column.index for column in block.columns if column in values or column.heading.is_axis
    }
    lines_up = -1 not in over and starts >= set(names)
    under = [(at, column.heading.text) for at, column in zip(over, values, strict=True)]
    if lines_up and len(set(under)) == len(under):
        return [names[at] for at in over]
    return in_order if len(names) == len(values) else None


def _headings_line_up(block: Block) -> bool:
    """A species over an empty column, or over the first, shows that the headings have moved."""
    labelled = [column for column in block.columns if species_in(column.heading.text)]
    unlabelled = [c for c in block.columns[1:] if c.kind == "number" and not c.heading.stem]
    is_idle = any(column.kind == "empty" or column.index == 0 for column in labelled)
    return not (is_idle and unlabelled and len(labelled) > 1)


def labels_of(block: Block, values: list[Column], axes: list[list[Column]]) -> list[Label]:
    """One for each of `values`, whose possible depths are `axes`."""
    headed = [species_in(column.heading.text) for column in values]
    names = _row_of_labels(block)
    # C and I head a concentration and an intensity, unless they stand among other elements.
    if set(headed) - {"", "C", "I"}:
        if not _headings_line_up(block):
            return [Label(unknown=column.name) for column in values]
        pairs = zip(headed, values, strict=True)
        return [Label(name, "" if name else column.name) for name, column in pairs]
    if names:
        placed = _placed(names, values, axes, block)
        if placed is None:
            return [Label(unknown=", ".join(names.values()))] * len(values)
        return [Label(name) if is_ion(name) else Label(unknown=name) for name in placed]
    if stated := _stated_species(block.titles):
        return [Label(stated)] * len(values)
    unknown = _unknown_in_titles(block.titles)
    return [Label(unknown=unknown or _unknown_in_heading(column)) for column in values]
