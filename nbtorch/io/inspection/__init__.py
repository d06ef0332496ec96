"""A file as the readers see it, and the layout that reads it again."""

from nbtorch.io.inspection.inspecting import inspect_file
from nbtorch.io.inspection.result import Inspection

__all__ = ["Inspection", "inspect_file"]
