"""Which species each column of values holds. A label that is not understood is never guessed at."""

import re
from typing import NamedTuple

from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.columns import Column
from nbtorch.values.species import element_of, is_element_name, is_ion
from nbtorch.values.units import normalise

#: Words that head the values of any species.
GENERIC_WORDS = r"conc\w*|konz\w*|content|intensit\w*|signal|counts?"
#: These stand for a concentration and an intensity more often than for carbon and iodine.
SYMBOLS_OF_VALUES = ("C", "I")
#: A heading of only these words names no species, not even one that is not understood.
_SAYS_NO_SPECIES = (
    rf"{GENERIC_WORDS}|c|i|y|values?|wert|amount|level|fraction|anteil|gehalt|yield|rate|data|mean"
    r"|average|avg|measured|raw|corrected|norm\w*|profile?|sims|atom\w*|at|mol|wt|weight|mass|pct"
    r"|percent|ppm\w*|[aw]ppm|cm|cc|cps|cts|cnts?|s|sec|per|arb|a|u|units?|log|lg|ln|of|in|the|by|x"
    r"|e|sample|coupon|run|column|secondary|ion|μg|ug|g|background|subtracted"
)
#: As "15.99", "mass 16" or "16 u".
_MASS_NUMBER = re.compile(r"^[\d.]+$|\bmass\W*\d|\d\W*u\b")
_MATRIX_AND_BEAM = ("Nb", "Cs")
_TITLES_SEARCHED = 6


class Label(NamedTuple):
    """What a file calls a column of values. Both fields are empty if it does not say."""

    #: The species, as the file writes it.
    species: str = ""
    #: What may name a species, but is not understood or cannot be placed.
    unknown: str = ""


def labels_of(block: Block, values: list[Column], axes: list[list[Column]]) -> list[Label]:
    """One for each of `values`, whose possible depths are `axes`.

    The headings come first, then a row of species above them, and then a title.
    """
    in_headings = [species_in(column.heading.text) for column in values]
    # C and I count as elements only if they stand among others.
    if set(in_headings) - {"", *SYMBOLS_OF_VALUES}:
        return _labels_from_headings(block, values, in_headings)
    row_of_species = _row_of_species(block)
    if row_of_species:
        names = _names_over(values, row_of_species, axes, block)
        if names is None:
            return [Label(unknown=", ".join(row_of_species.values()))] * len(values)
        return [Label(name) if is_ion(name) else Label(unknown=name) for name in names]
    in_titles = _species_in_titles(block.titles)
    if in_titles:
        return [Label(in_titles)] * len(values)
    unknown = _unknown_in_titles(block.titles)
    return [Label(unknown=unknown or _unknown_in_heading(column)) for column in values]


def species_in(heading: str) -> str:
    """The one species that a heading names; empty if it names none, or two.

    It may be written as in "O (at.%)", "C(O)", "Intensity 16O 133Cs" or "O in Nb".
    """
    text = _without_units(heading)
    if is_ion(text):
        return text
    ions = _ions_in(text)
    if len(ions) > 1 and ions[0] in SYMBOLS_OF_VALUES and "/" not in text:
        ions = ions[1:]
    impurities = [ion for ion in ions if element_of(ion) not in _MATRIX_AND_BEAM]
    ions = impurities or ions[:1]
    elements = {element_of(ion) for ion in ions}
    return ions[-1] if len(elements) == 1 else ""


def _without_units(heading: str) -> str:
    """Of what stands in brackets, only a lone ion and the names of elements stay."""

    def element_names_in(brackets: re.Match[str]) -> str:
        names = filter(is_element_name, re.findall(r"[A-Za-z]+", brackets[0]))
        return f" {' '.join(names)} "

    text = re.sub(r"[(\[](\d*[A-Z][a-z]?[-+]?)[)\]]", r" \1 ", normalise(heading))
    text = re.sub(r"[(\[].*?[)\]]", element_names_in, text)
    return " ".join(text.split())


def _ions_in(text: str) -> list[str]:
    ions = []
    # A blank between two isotopes joins them in a cluster, as in "16O 133Cs".
    for word in re.split(r"(?<![A-Za-z])\s+|\s+(?!\d+[A-Z])|[,:]+|_(?=[A-Za-z])", text):
        if is_ion(word):
            ions.append(word)
        else:
            ions.extend(filter(is_ion, re.split(r"[\s/]+", word)))
    return ions


def _labels_from_headings(block: Block, values: list[Column], species: list[str]) -> list[Label]:
    if _headings_have_moved(block):
        return [Label(unknown=column.name) for column in values]
    return [
        Label(name) if name else Label(unknown=column.name)
        for name, column in zip(species, values, strict=True)
    ]


def _headings_have_moved(block: Block) -> bool:
    """Whether a species stands over an empty column or the first, while numbers have no name."""
    labelled = [column for column in block.columns if species_in(column.heading.text)]
    has_a_stray_label = any(column.kind == "empty" or column.index == 0 for column in labelled)
    has_unlabelled_numbers = any(
        column.kind == "number" and not column.heading.stem for column in block.columns[1:]
    )
    return len(labelled) > 1 and has_a_stray_label and has_unlabelled_numbers


def _row_of_species(block: Block) -> dict[int, str]:
    """The nearest title of several cells of which at least half are ions, by the place of each."""
    for row in reversed(block.titles[-_TITLES_SEARCHED:]):
        cells = (re.sub(r"(?i)^(element|species|analyte)\W*", "", cell) for cell in row)
        names = {place: name for place, name in enumerate(cells) if name}
        ion_count = sum(map(is_ion, names.values()))
        if len(names) > 1 and 2 * ion_count >= len(names):
            return names
    return {}


def _names_over(
    values: list[Column], names: dict[int, str], axes: list[list[Column]], block: Block
) -> list[str] | None:
    """One of the `names` for each of `values`; None unless their order or places leave no doubt."""
    in_order = list(names.values())
    distinct_axes = list(dict.fromkeys(map(tuple, axes)))
    if len(names) == len(distinct_axes):
        # Each species has a depth of its own.
        return [in_order[distinct_axes.index(tuple(its_axes))] for its_axes in axes]
    by_place = _names_by_place(values, names, block)
    if by_place is not None:
        return by_place
    # Padding has moved the names, and only their order can tell.
    return in_order if len(names) == len(values) else None


def _names_by_place(values: list[Column], names: dict[int, str], block: Block) -> list[str] | None:
    """For each of `values`, the nearest name at or left of its place; None if they do not line up.

    They line up if each stands at the start of its own columns, among which no heading comes twice.
    """
    starts = {
        column.index for column in block.columns if column in values or column.heading.is_axis
    }
    if not starts.issuperset(names) or any(column.index < min(names) for column in values):
        return None
    places = [max(place for place in names if place <= column.index) for column in values]
    headings = [column.heading.text for column in values]
    if len(set(zip(places, headings, strict=True))) < len(values):
        return None
    return [names[place] for place in places]


def _as_line(row: list[str]) -> str:
    return " ".join(filter(None, row))


def _species_in_titles(titles: list[list[str]]) -> str:
    """That of the nearest title that names one."""
    for row in reversed(titles):
        species = _species_in_title(_as_line(row))
        if species:
            return species
    return ""


def _species_in_title(line: str) -> str:
    """As in "ELEMENT 16O", "Analyte: C", a lone "O" or "Carbon in coupon 3"."""
    elements = {
        word
        for word in re.findall(r"\w+", line)
        if is_element_name(word) and word.lower() != "niobium"
    }
    is_about_the_beam = re.search(r"(?i)primary|beam|sputter|matrix|gun|source|ref", line)
    if not is_about_the_beam:
        label = re.fullmatch(
            r"(?i)\W*(?:(?:\w+ )?(?:element|species|analyte|isotope|ion|mass)\W+)?(.+)", line
        )
        if label and is_ion(label[1]) and label[1] != "Nb":
            return label[1]
        if len(elements) == 1 and re.search(r"(?i)profil|conc|content|sims| in ", line):
            return elements.pop()
    # Beside the beam's element, only one that is said to be profiled counts.
    profiled = re.search(r"(?i)(\w+) (?:depth )?(?:profile|concentration|content)", line)
    if profiled and profiled[1] in elements:
        return profiled[1]
    return ""


def _unknown_in_titles(titles: list[list[str]]) -> str:
    """What a title calls the species, or the row of them, though it is none that is known."""
    for row in reversed(titles[-_TITLES_SEARCHED:]):
        line = _as_line(row)
        named = re.fullmatch(r"(?i)\W*(?:element|species|analyte|isotope|mass|m/z)\W+(.+)", line)
        if named:
            return named[1]
        # An isotope's mass number, or the arrow after a label, gives a label away.
        if re.fullmatch(r"\d{1,3}[A-Z][a-z]?\W.{0,20}|.{1,20}\W?[>→]", line):
            return line
    return ""


def _unknown_in_heading(column: Column) -> str:
    """The column's name, if that may name a species."""
    heading = column.heading
    has_an_unknown_word = not all(re.fullmatch(_SAYS_NO_SPECIES, word) for word in heading.words)
    may_be_carbon = species_in(heading.text) == "C"
    if has_an_unknown_word or may_be_carbon or _MASS_NUMBER.search(heading.stem):
        return column.name
    return ""
