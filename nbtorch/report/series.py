"""The page on a series of bakes."""

from nbtorch.plots.series import series_keys, series_panels
from nbtorch.report.rendering import picture, render
from nbtorch.studies.production.series import Series


def series_pictures(series: Series) -> list[tuple[str, str]]:
    """Each with its caption."""
    panels = enumerate(series_panels(series).items())
    return [
        (picture(draw, None if at else series_keys(series)), caption)
        for at, (caption, draw) in panels
    ]


def series_page(series: Series) -> str:
    return render("series.html", title="Series of bakes", sections=series.sections())
