"""What an `Inspection` shows of a file."""

from support import EXAMPLES

from nbtorch import Headline, Notes, inspect_file
from nbtorch.values.sections import Tone


def test_sections_give_the_summary_the_lines_the_columns_and_the_remarks():
    inspection = inspect_file(EXAMPLES / "sensors.csv", temperature_column="Top")
    headline, lines, columns, *remarks = inspection.sections()
    assert headline == Headline(inspection.summary)
    assert lines.rows[1][:2] == ["2", "headings"]
    assert columns.rows[1] == ["2", "Top (°C)", "25.1", "temperature (°C)"]
    assert remarks == [Notes(inspection.notes), Notes(["There are no open questions."])]
    assert "temperature (°C)" in repr(inspection)


def test_an_open_question_is_a_doubt(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time,Oven (C)\n" + "".join(f"{hour},120\n" for hour in range(20)))
    questions = inspect_file(path).sections()[-1]
    assert questions.tone is Tone.DOUBT
    assert questions.lines[0].startswith("Open question: What unit is 'time' in?")


def test_the_dataframe_has_a_row_for_each_column():
    frame = inspect_file(EXAMPLES / "coupon_120C.csv").to_dataframe()
    assert frame.to_dict("list") == {
        "number": [1, 2],
        "heading": ["Depth (nm)", "O (atoms/cm3)"],
        "first_value": ["1.0", "3.775e+22"],
        "role": ["depth (nm)", "O (atoms/cm3)"],
    }
