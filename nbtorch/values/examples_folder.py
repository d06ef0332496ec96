"""Where the synthetic example files are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def examples_folder() -> Path:
    """A wheel holds the examples inside the package; a checkout, among the docs."""
    in_a_wheel = _PACKAGE / "examples"
    return in_a_wheel if in_a_wheel.is_dir() else _PACKAGE.parent / "docs" / "examples"
