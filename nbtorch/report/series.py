"""The page on a series of bakes."""

from nbtorch.plots.series import series_keys, series_panels
from nbtorch.report.rendering import panel, render
from nbtorch.studies.production.series import Series
from nbtorch.values.sections import Picture, Table


def series_pictures(series: Series) -> list[Picture]:
    """The logs on their band, and the run charts. Only the first has the legend."""
    pictures: list[Picture] = []
    for caption, draw in series_panels(series).items():
        keys = [] if pictures else series_keys(series)
        pictures.append(panel(caption, draw, keys))
    return pictures


def series_page(series: Series) -> str:
    """The pictures come before the table, which may run to many pages."""
    sections = series.sections()
    table_index = [isinstance(section, Table) for section in sections].index(True)
    sections[table_index:table_index] = series_pictures(series)
    return render("series.html", title="Series of bakes", sections=sections)
