"""The page on a series of bakes."""

from nbtorch.plots.series import series_keys, series_panels
from nbtorch.report.rendering import panel, render
from nbtorch.studies.production.series import Series
from nbtorch.values.sections import Notes, Picture, Table, Tone


def series_pictures(series: Series) -> list[Picture]:
    """The logs on their band, and the run charts. Only the first has the legend."""
    pictures: list[Picture] = []
    for caption, draw in series_panels(series).items():
        keys = [] if pictures else series_keys(series)
        pictures.append(panel(caption, draw, keys))
    return pictures


def series_page(series: Series) -> str:
    """The table, which may run to many pages, comes after what it rests on and the pictures."""
    sections = series.sections(with_log_warnings=False)
    tables = [section for section in sections if isinstance(section, Table)]
    words = [section for section in sections if not isinstance(section, Table)]
    warnings = Notes(series.log_warnings(), Tone.DOUBT)
    in_order = [*words, *series_pictures(series), *tables, warnings]
    return render("series.html", title="Series of bakes", sections=in_order)
