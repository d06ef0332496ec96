"""The workbooks that openpyxl cannot read. All are synthetic."""

import zipfile

import openpyxl
import pytest
from support import DATA

from nbtorch import InputError, read_log

BARE_STYLES = DATA / "vendor_layouts" / "logs" / "bare_styles.xlsx"
ODS = "application/vnd.oasis.opendocument.spreadsheet"


def write_ods(path, rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    table = f'<table:table table:name="Run">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", ODS)
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{body}</office:document-content>"
        )
    return path


def row(*values, repeats=1):
    cells = "".join(
        f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        if isinstance(value, str)
        else f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        for value in values
    )
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def test_xls():
    log = read_log(DATA / "old_excel.xls")
    assert (log.time_h[-1], log.temperature_c[1], log.temperature_c[-1]) == (6, 56, 120.5)
    assert read_log(DATA / "old_excel.xls", lines="4:9").temperature_c[0] == 56
    with pytest.raises(InputError, match=r"no sheet 'Log'.*About, Run"):
        read_log(DATA / "old_excel.xls", sheet="Log")


def test_a_clock_cell_that_passes_24_hours_is_elapsed_time(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Elapsed", "T (C)"])
    for hours in range(0, 55, 6):
        book.active.append([hours / 24, 120])
        book.active.cell(book.active.max_row, 1).number_format = "h:mm"
    book.save(tmp_path / "log.xlsx")
    assert read_log(tmp_path / "log.xlsx").time_h.tolist() == list(range(0, 55, 6))


def test_ods(tmp_path):
    rows = row("t (h)", "T (C)") + row(0, 24) + row(1.5, 120) + row(9, 120)
    assert read_log(write_ods(tmp_path / "log.ods", rows)).time_h.tolist() == [0, 1.5, 9]


def test_a_small_workbook_that_claims_a_vast_sheet_is_refused(tmp_path):
    with zipfile.ZipFile(BARE_STYLES) as source, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as copy:
        far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b"</sheetData>", far))
    with pytest.raises(InputError, match="unpacks to over"):
        read_log(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"unpacks to over|not a readable"):
        read_log(write_ods(tmp_path / "a.ods", row(*range(500), repeats=1_000_000)))


def test_a_damaged_xls_is_refused(tmp_path):
    (tmp_path / "cut.xls").write_bytes((DATA / "old_excel.xls").read_bytes()[:700])
    with pytest.raises(InputError, match="not a readable xlsx, xls or ods"):
        read_log(tmp_path / "cut.xls")


def test_no_module_in_the_users_folder_is_run(tmp_path, monkeypatch):
    (tmp_path / "python_calamine.py").write_text("raise SystemExit('the wrong module')")
    monkeypatch.chdir(tmp_path)
    assert read_log(BARE_STYLES).time_h[-1] == 8
