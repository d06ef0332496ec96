"""One synthetic profile in the layouts that instruments and service labs write."""

import numpy as np
import openpyxl
import pytest

from nbtorch import InputError, read_profile
from nbtorch.io.depth_profile import reader

DEPTH_NM = np.arange(2.0, 122, 4)
AT_PCT = 0.3 * np.exp(-DEPTH_NM / 30) + 0.01


def rows(heading, template, footer=""):
    lines = [
        template.format(
            n=n,
            x=x,
            um=x / 1e3,
            a=x * 10,
            s=x * 2,
            c=c,
            ppma=c * 1e4,
            cc=c * 5.555e20,
            wt=c * 1e4 * 15.999 / 92.906,
            cps=c * 1e6,
        )
        for n, (x, c) in enumerate(zip(DEPTH_NM, AT_PCT, strict=True), start=1)
    ]
    return "\r\n".join([heading, *lines, footer])


CAMECA = "*** DATA FILES ***\n\nSample ID\t\tsynthetic\nAnalysis time\t\t16:43\t\n\n"
CAMECA += "*** DATA START ***\n\nrun.dp\n12C\t\t\t\t\t16O\t\t\t\t\t93Nb\n"
CAMECA_END = "\n*** DATA END ***\n\nX(um)\t\t\t-1529\t\nMass\t12\t16\t93\nCycles\t1\t1\t1\n"
LAYOUTS = {
    "plain": (rows("Depth (nm),O (at.%)", "{x},{c}"), {}),
    "our own": (rows("depth_nm,oxygen_at_pct,mean_free_path_nm,recipe", "{x},{c},9,fast"), {}),
    "unnamed": (
        rows("Coupon 3\n\nDepth [µm];Concentration [ppma]", "{um};{ppma}").replace(".", ","),
        {},
    ),
    "angstrom": (rows("Depth (Å)\tC (wt ppm)\tN (wt ppm)\toxygen (wt ppm)", "{a}\t1\t2\t{wt}"), {}),
    "units row": (rows("Depth,18O,16O-,error\nnm,atoms/cm³,atoms/cm³,%", "{x},1e15,{cc},5"), {}),
    "units in cells": (rows("Depth,Oxygen", "{um} µm,{ppma} ppma"), {}),
    "units twice": (rows("Depth (nm),O (at.%)", "{x}nm,{c}%"), {}),
    "blanks": (rows("# depth_nm   O_at%", "  {x}   {c}"), {}),
    "bare": (rows("", "{x},{ppma}"), {"depth_unit": "nm", "concentration_unit": "ppma"}),
    "ppm": (rows("Depth (nm),O (ppm)", "{x},{wt}"), {"concentration_unit": "wt ppm"}),
    "CAMECA": (
        rows(
            CAMECA
            + "Time\tDepth[um]\tI[cnt/s]\tTime\tDepth[um]\tC[atom/cm3]\tTime\tDepth[um]\tI[cnt/s]",
            "\t{x:E}\t5.0E+003\t\t{um:.8E}\t{cc:.8E}\t\t{a:E}\t4.0E+008",
            CAMECA_END,
        ),
        {},
    ),
    "CAMECA times": (
        rows(
            CAMECA + "\t".join(["Time[s]\t\tDepth\tI[cnt/s]"] * 3),
            "{x:E}\t\t5\t{s:E}\t\t{cps:.8E}\t{x:E}\t\t4",
            CAMECA_END,
        ),
        {"sputter_rate_nm_s": 0.5, "counts_factor": 1e-6},
    ),
    "CAMECA blocks": (
        rows(
            "IMS CAMECA\n******\nDEPTH PROFILE : a.dp\nDate\t\t: 29.11.22\n\nELEMENT 93Nb\n30 "
            "points\n[um]       [c/s]",
            "{x:E}      {n:E}",
        )
        + rows("\n\nELEMENT 16O\n30 points\n[um]       [c/s]", "{um:.8E}      {cps:.8E}"),
        {"counts_factor": 1e-6},
    ),
    "IONTOF": (
        rows(
            "# Profile Smoothing is "
            "Disabled\n#\t\t\t\ttotal\tO_2-\tO-\tNbO-\n#\t\t\t\tN/A\t31.99\t15.99\t108.9\n"
            "#Data Point #\tSputter Time (s)\tDose (ions)\tFluence (ions/cm^2)" + "\tIntensity" * 4,
            "{n}\t{s}\t2e+06\t8e+10\t1e+06\t8\t{cps}\t40",
        ),
        {"crater_depth_nm": DEPTH_NM[-1], "counts_factor": 1e-6},
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", **options):
        (tmp_path / "p.txt").write_bytes(text.encode(saved_as))
        return read_profile(tmp_path / "p.txt", **options)

    return read


def assert_is_the_profile(profile):
    assert (profile.species, profile.calibrated) == ("O", True)
    assert profile.depth_nm == pytest.approx(DEPTH_NM)
    assert profile.concentration_at_pct == pytest.approx(AT_PCT)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name, encoding):
    text, options = LAYOUTS[name]
    for species in ("O", "16O", "O-", "oxygen"):
        assert_is_the_profile(read(text, encoding, species=species, **options))


def test_a_service_labs_workbook(tmp_path):
    book = openpyxl.Workbook()
    heading = (
        ["Job 17: synthetic"],
        ["Depth profile", "Cs"],
        [],
        ["N", None, None, "O"],
        ["Depth", "CONC.", None] * 2,
        ["(nm)", "(atoms/cc)", None] * 2,
    )
    for row in heading:
        book.active.append(row)
    for number, (x, c) in enumerate(zip(DEPTH_NM, AT_PCT, strict=True)):
        book.active.append(
            [*([x + 1, 5.555e18] if number < 20 else [None, None]), None, x, c * 5.555e20]
        )
    book.save(tmp_path / "lab.xlsx")
    assert_is_the_profile(read_profile(tmp_path / "lab.xlsx"))
    nitrogen = read_profile(tmp_path / "lab.xlsx", "nitrogen")
    assert (nitrogen.depth_nm[-1], nitrogen.concentration_at_pct[0]) == pytest.approx((79, 0.01))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LAYOUTS["ppm"][0], {}, "by atoms or by weight.*concentration_unit="),
        (LAYOUTS["bare"][0], {}, "depth_unit="),
        (LAYOUTS["IONTOF"][0], {}, "sputter_rate_nm_s= or crater_depth_nm="),
        (LAYOUTS["CAMECA"][0], {"species": "N"}, "no N, only 12C"),
        (rows("Depth (nm),O (at.%),O (at.%)", "{x},{c},1"), {}, "Several.*concentration_column="),
        (rows("Depth (nm),O (at.%)", "{x},{cc}"), {}, "Check its unit"),
        (rows("Depth (nm),O (at.%)", "{x},{ppma} ppma"), {}, "not numbers in that column's unit"),
        ("name,colour\nx,y\n", {}, "No depth profile"),
    ],
    ids=range(8),
)
def test_doubts_are_questions(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_zeros_and_blanks_are_left_out_with_a_note(read, caplog):
    with caplog.at_level("INFO", "nbtorch"):
        assert_is_the_profile(
            read(rows("Depth (nm),O (at.%)\n0,\n1,0", "{x},{c}", "200,0\n201,\n202,n/a\n"))
        )
    assert "Left out 5" in caplog.text
    assert not read(LAYOUTS["CAMECA blocks"][0]).calibrated


@pytest.mark.parametrize("limit", ["MAX_PROFILE_BYTES", "MAX_PROFILE_POINTS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(reader, limit, 20)
    with pytest.raises(InputError, match="limit"):
        read(LAYOUTS["plain"][0])
