"""Tables of the kinds that have misled the readers are read right, or refused with a way out."""

import numpy as np
import pandas as pd
import pytest
from support import DATA

from nbtorch import InputError, ValidityWarning, inspect_file, read_log, read_logs, read_profile
from nbtorch.io.depth_profile import reader as profile_reader
from nbtorch.io.furnace_log import reader as log_reader


def cases(kind):
    tables = (
        pd.read_csv(folder / "expected.csv", keep_default_na=False).assign(folder=folder)
        for folder in (DATA / "hard_tables" / kind, DATA / "vendor_layouts" / kind)
    )
    table = pd.concat(tables)
    return pytest.mark.parametrize("case", list(table.itertuples()), ids=list(table.file))


def outcome(read, path, case):
    """What was read, or None after a refusal that the table allows. Its layout reads the same."""
    options = {}
    for name, value in (option.split("=") for option in case.options.split(";") if option):
        options[name] = True if value == "true" else float(value) if "." in value else value
    try:
        found = read(path, **options)
    except InputError as error:
        way_out = ("=", "split", "Fill in", "file of its own", "head every column")
        assert case.expect != "read", error  # noqa: PT017
        assert any(words in str(error) for words in way_out), error  # noqa: PT017
        return None
    assert case.expect != "refuse"
    layout = inspect_file(path, **options).layout
    assert layout.time_column or layout.depth_column
    again = read(path, layout=layout)
    for name in ("time_h", "temperature_c", "depth_nm", "concentration_at_pct"):
        assert np.array_equal(getattr(again, name, []), getattr(found, name, []))
    return found


@cases("logs")
def test_logs(case):
    if log := outcome(read_log, case.folder / case.file, case):
        found = (log.time_h[-1], log.temperature_c.max())
        assert found == pytest.approx((float(case.duration_h), float(case.peak_c)), abs=0.06)


@cases("profiles")
def test_profiles(case):
    if found := outcome(read_profile, case.folder / case.file, case):
        ends = (len(found.depth_nm), found.depth_nm[-1], found.concentration_at_pct[-1])
        expected = (case.rows, case.last_depth_nm, case.last_at_pct)
        assert ends == pytest.approx(tuple(map(float, expected)), rel=1e-4)


HOURS = np.arange(25.0) * 8
CELSIUS = np.interp(HOURS, [0, 16, 160, 192], [24, 120, 120, 40])


def log_rows(template):
    return [
        template.format(h=h, c=c, f=c * 1.8 + 32, left=192 - h, tens=h * 360, mv=c * 0.041)
        for h, c in zip(HOURS, CELSIUS, strict=True)
    ]


DAYS = [
    f"{h // 24:.0f}d{f' {h % 24:.0f}h' * bool(h % 24)},{c}"
    for h, c in zip(HOURS, CELSIUS, strict=True)
]
LOGS = {
    "countdown": (["Time remaining (h),T (C)", *log_rows("{left},{c}")], {}),
    "countdown clock": (["Time left,T (C)", *log_rows("{left:.0f}:00:00,{c}")], {}),
    "a factor, answered": (["Time x10 (s),T (C)", *log_rows("{tens},{c}")], {"time_unit": "10s"}),
    "a scaled unit": (["Time (10 s),T (C)", *log_rows("{tens},{c}")], {}),
    "days and hours": (["Elapsed,T (C)", *DAYS], {}),
    "an empty column": (["Time (h),T (°C),T (°F)", *log_rows("{h},,{f}")], {}),
    "a junction beside the oven": (["t (h),Oven (C),CJ (C)", *log_rows("{h},{c},22.5")], {}),
    "a stated unit": (["# Temperatures in °F", "t (h),Oven", *log_rows("{h},{f}")], {}),
    "lined up": (
        [
            "t (h)\tFan\tOven (C)",
            *(r.replace("\t", "\t\t", len(r) % 2) for r in log_rows("{h:g}\t3.5\t{c}")),
        ],
        {},
    ),
    "the last column ends": (
        ["t (h),Oven (C),Fan (%)", *log_rows("{h},{c},65")[:9], *log_rows("{h},{c}")[9:]],
        {},
    ),
    "pages": (
        [
            line
            for at in (0, 9, 18)
            for line in (f"Page {at}", "t (h),T (C)", *log_rows("{h},{c}")[at : at + 9])
        ],
        {},
    ),
    "a programme above": (
        [
            "Step,Hold (h),Set (C)",
            "1,2,75",
            "2,48,120",
            "3,1,25",
            "",
            "t (h),T (C)",
            *log_rows("{h},{c}"),
        ],
        {},
    ),
    "a summary below": (["t (h),T (C)", *log_rows("{h},{c}"), "", "Least,Most", "24,120"], {}),
    "a heading on two lines": (['"Time\n(h)","Oven\n(C)"', *log_rows("{h},{c}")], {}),
}


@pytest.mark.parametrize("name", LOGS)
def test_logs_that_read(path, name):
    log = read_log(path(*LOGS[name][0]), **LOGS[name][1])
    assert (log.time_h, log.temperature_c) == (pytest.approx(HOURS), pytest.approx(CELSIUS))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["Time x10 (s),T (C)", *log_rows("{tens},{c}")], 'factor.*time_unit="10s"'),
        (["t (h),T/10 (C)", *log_rows("{h},{c}")], 'factor.*temperature_unit="0.1C"'),
        (["t (h),TC (mV),Cold junction (C)", *log_rows("{h},{mv},22.5")], "Which sensor"),
        (["t (h),TC (mV),Board (C)", *log_rows("{h},{mv},22.5")], "Which sensor"),
        (["Duration (h),T (C)", "1,25", "4,75", "48,120"], "duration of each step"),
        (["Step,Time (h),T (C)", "1,1,25", "2,4,75", "3,48,120"], "duration of each step"),
        (["Time,T (C)", "2026-13-45 99:00,25", "2026-13-45 99:10,26"], "time cannot be read"),
        (["Time,T (C)", *["31/31/2026 10:00,25"] * 40], "time cannot be read"),
    ],
    ids=range(8),
)
def test_logs_that_are_refused(path, lines, message):
    with pytest.raises(InputError, match=message):
        read_log(path(*lines))
    with pytest.raises(InputError):
        read_logs(path(*lines), skip_bad_rows=True)


DEPTH_NM = np.arange(1.0, 21) * 7
AT_PCT = (0.8 * np.exp(-DEPTH_NM / 50) + 0.02).round(5)


def profile_rows(template):
    return [
        template.format(x=x, c=c, tenth=x / 10, log=np.log10(c), s=3 * x, cc=c * 5.555)
        for x, c in zip(DEPTH_NM, AT_PCT, strict=True)
    ]


PLAIN = ["Depth (nm),O (at.%)", *profile_rows("{x},{c}")]
TWO = "Depth (nm)  {} (at.%)  Depth (nm)  {} (at.%)"
PROFILES = {
    "a factor, answered": (
        ["Depth x10 (nm),O (at.%)", *profile_rows("{tenth},{c}")],
        {"depth_unit": "10nm"},
    ),
    "superscripts": (["Depth (nm),O (10²⁰ cm⁻³)", *profile_rows("{x},{cc}")], {}),
    "logarithms": (["Depth (nm),log10 O (at.%)", *profile_rows("{x},{log}")], {}),
    "a footer": ([*PLAIN, "20,140"], {}),
    "a footer apart": ([*PLAIN, "", "300,0.25"], {}),
    "depth last": (["Time (s),O (at.%),Depth (nm)", *profile_rows("{s},{c},{x}")], {}),
    "the other ends first": (
        [
            TWO.format("O", "C"),
            *profile_rows("{x}  {c}  {s}  0.01")[:8],
            *profile_rows("{x}  {c}")[8:],
        ],
        {},
    ),
    "pages": ([*PLAIN[:9], PLAIN[0], *PLAIN[9:]], {}),
    "deepest first": ([PLAIN[0], *PLAIN[:0:-1]], {}),
    "columns by name": (
        ["a,b,c", *profile_rows("{s},{c},{x}")],
        {
            "depth_column": "c",
            "concentration_column": "b",
            "depth_unit": "nm",
            "concentration_unit": "at.%",
        },
    ),
}


@pytest.mark.parametrize("name", PROFILES)
def test_profiles_that_read(path, name):
    found = read_profile(path(*PROFILES[name][0]), **PROFILES[name][1])
    assert found.depth_nm == pytest.approx(DEPTH_NM)
    assert found.concentration_at_pct == pytest.approx(AT_PCT)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["Depth x10 (nm),O (at.%)", *profile_rows("{tenth},{c}")], 'factor.*depth_unit="10nm"'),
        ([PLAIN[0], *(row.replace(".", ",") for row in profile_rows("{x:g},{c}"))], "semicolons"),
        (
            [
                TWO.format("O", "C"),
                *profile_rows("{x}  {c}  {s}  0.01")[:8],
                *profile_rows("{s}  0.01")[8:],
            ],
            "fewer cells",
        ),
        (
            [
                TWO.format("C", "O"),
                *profile_rows("{s}  0.01  {x}  {c}")[:8],
                *profile_rows("{x}  {c}")[8:],
            ],
            "fewer cells",
        ),
        (["Sputtering (min),O (at.%)", *PLAIN[1:]], "sputter_rate_nm_s="),
        (["x: sputter time (min)", *PLAIN[1:]], "concentration_column="),
        (["Carbon profile of coupon 3", "Depth (nm),Conc. (at.%)", *PLAIN[1:]], "no O"),
    ],
    ids=range(7),
)
def test_profiles_that_are_refused(path, lines, message):
    with pytest.raises(InputError, match=message):
        read_profile(path(*lines), depth_unit="nm")


def test_swapped_headings_and_a_footer_are_said(path):
    with pytest.warns(ValidityWarning, match="wrong way round"):
        read_profile(path("content,depth", *PLAIN[1:]), depth_unit="nm", concentration_unit="at.%")
    with pytest.warns(ValidityWarning, match="from 22 on.*footer"):
        read_profile(path(*PLAIN, "20,140"))


def test_fields_in_a_table_of_recipes(cli, path):
    def field_of(heading, *flags):
        run = cli(
            "predict", "--table", path(f"T (C),t (h),{heading}", "125,8,30"), "--json", *flags
        )
        return run.json[0]["j_tilde"], run.err

    def at(field):
        return pytest.approx(cli("predict", "125C 8h", "--field", field, "--json").json["j_tilde"])

    assert field_of("Field (MV/m)")[0] == at("127.8mT")
    assert field_of("Field (MV/m)", "--shape", "low-loss")[0] == at("108.3mT")
    j_tilde, said = field_of("Quench field (mT)")
    assert (j_tilde, "not used" in said) == (at("199.3mT"), True)


@pytest.mark.parametrize("filler", [" ", "_", "\t", "(", "1", "a", "-", ". "])
def test_long_runs_in_titles_and_headings_change_nothing(path, filler):
    """Any pattern that is quadratic in them would take minutes here."""
    run = filler * (60_000 // len(filler))
    assert read_log(path(f"Oven{run}2x", "t (h),T (C)", *log_rows("{h},{c}"))).time_h[-1] == 192
    assert len(read_profile(path(f"Run{run}2x", *PLAIN)).depth_nm) == 20
    if filler in " _":
        log = read_log(path(f"t (h),Oven{run}top (C)", *log_rows("{h},{c}")))
        profile = read_profile(path(f"Depth{run}(nm),O (at.%)", *PLAIN[1:]))
        assert (log.time_h[-1], profile.depth_nm[-1]) == (192, 140)


def test_row_limits_do_not_count_the_heading(path, monkeypatch):
    monkeypatch.setattr(profile_reader, "MAX_PROFILE_POINTS", 20)
    monkeypatch.setattr(log_reader, "MAX_LOG_ROWS", 25)
    assert len(read_profile(path("A title", *PLAIN)).depth_nm) == 20
    assert len(read_log(path("A title", "t (h),T (C)", *log_rows("{h},{c}"))).time_h) == 25
    with pytest.raises(InputError, match="limit of 20 rows"):
        read_profile(path(*PLAIN, "147,0.06"))


def test_a_better_unit_does_not_choose_among_species_that_are_not_understood(path):
    headings = "Depth (nm),Conc. (atoms/cc),,Depth (nm),Conc. (counts)"
    table = path("first?,,,second?", headings, *profile_rows("{x},{cc}e20,,{s},{c}"))
    with pytest.raises(InputError, match=r"Several columns could be O.*concentration_column="):
        read_profile(table)
    assert read_profile(table, concentration_column=5).depth_nm == pytest.approx(3 * DEPTH_NM)
