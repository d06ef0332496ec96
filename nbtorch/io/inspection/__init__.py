"""A file as the readers see it, and the layout that reads it again.

`kinds` tells a log from a profile, and `readings` reads the file as one. `findings` turns what the
reader worked out into options, and `completion` those into a layout that is proved to read the
same. `showing` gives each line and column its role. `inspecting` runs those stages.
"""

from nbtorch.io.inspection.inspecting import inspect_file
from nbtorch.io.inspection.result import Inspection

__all__ = ["Inspection", "inspect_file"]
