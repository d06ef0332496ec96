"""All that a user says about how one log is read."""

from dataclasses import dataclass
from pathlib import Path

from nbtorch.errors import InputError
from nbtorch.layout.record import Kind, Layout


@dataclass(frozen=True)
class LogRequest:
    """The options of a call, the saved layouts beside them, and any separate log of pressure."""

    #: The options of this call, which win over a saved layout.
    stated: Layout
    saved: tuple[Layout, ...] = ()
    #: The gauge's own file.
    pressure_log: Path | None = None

    @property
    def layouts_of_logs(self) -> list[Layout]:
        """The saved layouts that may describe the log itself, rather than the gauge's file."""
        layouts = [layout for layout in self.saved if Kind.LOG in layout.kinds]
        if self.saved and not layouts:
            raise InputError(
                f"It is read as a furnace log, but {self.saved[0].name} is of a profile."
            )
        if self.pressure_log:
            return [layout for layout in layouts if not layout.is_for_a_gauge]
        return layouts
