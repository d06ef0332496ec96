"""A label that is not understood is a question. No species or quantity stands in for another."""

import itertools

import pytest

from nbtorch import InputError, ValidityWarning, read_log, read_logs, read_profile


def rows(template):
    return [template.format(x=5 * at, c=20 + at) for at in range(1, 13)]


OXYGEN = ("16O 133Cs", "133Cs 16O", "CsO+", "O-/Nb-", "16O/93Nb", "O\u2013>", "<-O", "O1s", "O →")
OTHERS = (
    "12C\u2013>",
    "93Nb 16O",
    "Nb-/O-",
    "C/O",
    "12C 133Cs",
    "OH-",
    "Xq",
    "Bor",
    "C",
    "Carbone",
)


@pytest.mark.parametrize("label", OXYGEN)
@pytest.mark.parametrize("above", [False, True])
def test_labels_of_oxygen(path, label, above):
    headings = [f"Depth (nm);1H (at.%);{label} (at.%)"]
    if above:
        headings = [f";1H;{label}", "Depth (nm);Conc. (at.%);Conc. (at.%)"]
    assert set(read_profile(path(*headings, *rows("{x};1;3"))).concentration_at_pct) == {3}


@pytest.mark.parametrize("label", OTHERS)
def test_no_other_label_is_oxygen(path, label):
    for lines in (
        [f"Depth (nm);{label} (at.%)", *rows("{x};3")],
        [f"Species: {label}", "Depth (nm);Conc. (at.%)", *rows("{x};3")],
        [f"Depth (nm);{label} (at.%);Intensity (c/s)", *rows("{x};3;70")],
    ):
        with pytest.raises(InputError, match="concentration_column="):
            read_profile(path(*lines))
        assert read_profile(path(*lines), concentration_column=2).concentration_at_pct[0] == 3


@pytest.mark.parametrize(
    "headings",
    [
        ["Depth (nm);Concentration (carbon) (at.%)"],
        ["Depth (nm);Conc. (hydrogen, at.%)"],
        ["Depth (nm);Conc. (Kohle) (at.%)"],
        ["Depth (nm);Mass 12 (c/s)"],
        ["Depth (nm);12 (c/s)"],
        ["Mass: 12C", "Depth (nm);Intensity (c/s)"],
        ["Mass: 12", "Depth (nm);Intensity (c/s)"],
        ["Sample 12 carbon depth profile, O2+ beam", "Depth (nm);Intensity (c/s)"],
    ],
)
def test_nor_is_a_species_in_brackets_a_mass_or_a_title(path, headings):
    with pytest.raises(InputError, match="concentration_column="):
        read_profile(path(*headings, *rows("{x};3")))


def test_oxygen_itself_is_preferred_to_its_cluster(path):
    table = path("Depth (nm);CsO+ (c/s);O- (c/s);O-/Nb- (a.u.)", *rows("{x};1;3;5"))
    assert set(read_profile(table).concentration_at_pct) == {3}


AMOUNTS = {"H": 1, "C": 2, "O": 3, "unlabelled": 4}


@pytest.mark.parametrize(
    "group",
    [
        ["Conc (at.%)"],
        ["Conc (at.%)", ""],
        ["I (c/s)", "Conc (at.%)"],
        ["Depth (nm)", "Conc (at.%)"],
    ],
)
def test_labels_that_do_not_line_up_never_give_another_species(path, group):
    first = [] if "Depth (nm)" in group else ["Depth (nm)"]
    outcomes = set()
    for species, pad, step in itertools.product(
        ("HCO", [*"HCO", "unlabelled"]), range(5), (1, 2, 3)
    ):
        cells = ["{x}"] * len(first)
        for name, heading in itertools.product(species, group):
            cells.append({"Depth (nm)": "{x}", "": ""}.get(heading, str(AMOUNTS[name])))
        # Labels that stand exactly over later columns line up, and no reader could tell otherwise.
        if len(species) == 4 and step == len(group) and pad > len(first) and step == 1:
            continue
        labels = ";" * pad + (";" * step).join("HCO")
        table = path(labels, ";".join(first + group * len(species)), *rows(";".join(cells)))
        try:
            outcomes |= set(read_profile(table).concentration_at_pct)
        except InputError:
            outcomes.add("asked")
    assert outcomes == {AMOUNTS["O"], "asked"}


def test_labels_as_headings_that_have_moved_are_a_question(path):
    with pytest.raises(InputError, match="does not line up"):
        read_profile(path(";;H;C;O;Si", *rows("{x};1;2;3;4")), depth_column=1, depth_unit="nm")


def test_a_row_with_an_unreadable_depth_is_said(path):
    lines = rows("{x};{c}")
    with pytest.warns(ValidityWarning, match=r"1 row.* depth cannot be read.*row 5.*'2O'"):
        found = read_profile(path("Depth (nm);O (ppma)", *lines[:3], "2O;24", *lines[4:]))
    assert (len(found.depth_nm), "depth cannot be read" in found.notes[1]) == (11, True)


@pytest.mark.parametrize(
    "other",
    [
        "Light (lx)",
        "Ar [sccm]",
        "H (Oe)",
        "Sensor 2 (W/m²)",
        "Probe lux",
        "Mass (kg)",
        "TC_mV",
        "pH (pH)",
        "Rise (°C/min)",
        "Leak (mbar l/s)",
        "RF (dBm)",
        "Heater_W",
    ],
)
def test_a_foreign_unit_is_never_a_temperature(path, other):
    table = path(f"t (h);Oven;{other}", *rows("{x};{c};150"))
    assert list(read_logs(table, temperature_unit="C")) == ["Oven"]
    alone = path(f"t (h);{other}", *rows("{x};{c}"))
    with pytest.raises(
        InputError, match=r"no temperatures\. Its other columns have units"
    ) as asked:
        read_log(alone, temperature_unit="C")
    assert asked.value.choices == []
    with pytest.warns(ValidityWarning, match="unit of something else"):
        read_log(alone, temperature_column=2, temperature_unit="C")


def test_several_tables_are_not_blamed_on_decimal_commas(path):
    table = path("a,b", *rows("{x},{c},1,2"), "", "c,d", *rows("{x},{c},1,2,3"))
    with pytest.raises(InputError, match=r"2 tables.* lines= with one of: 2:13, 16:27\.$"):
        read_profile(table)
