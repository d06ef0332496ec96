"""How long an oven must go on for its coldest sensor, and what the others have had by then."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from nbtorch.errors import InputError
from nbtorch.io.treatments import Treatment
from nbtorch.parameters import ParameterSource, single_material
from nbtorch.recipe import Recipe, RecipeSource
from nbtorch.results import heading
from nbtorch.results.rows import Row
from nbtorch.solver.placement import Device
from nbtorch.steps import Hold
from nbtorch.studies.equivalence import ASSUMPTION, COMPARED, Remaining, finish
from nbtorch.values.display import Displayed, show
from nbtorch.values.limits import DEFAULT_FIELD_MT


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Oven(Displayed):
    """What `finish_all` returns."""

    target: str
    treatments: list[Treatment]
    #: Each by itself; and each at the time when the coldest of its log is done.
    each: list[Remaining]
    by_then: list[Remaining]
    #: For each, the place of that coldest sensor.
    coldest: list[int]

    @property
    def rows(self) -> list[Row]:
        """As `nbtorch finish --json` prints them."""
        return [
            {
                "recipe": own.name,
                **({"sensor": own.sensor} if own.sensor else {}),
                "target": self.target,
            }
            | alone.as_dict()
            | {
                "oven_remaining_h": self.each[coldest].remaining_h,
                "past_by_then_h": later.past_h,
                "j_tilde_by_then": float(later.solution.j_tilde),
            }
            for own, alone, later, coldest in zip(
                self.treatments, self.each, self.by_then, self.coldest, strict=True
            )
        ]

    @property
    def verdicts(self) -> list[str]:
        found = []
        for coldest in dict.fromkeys(self.coldest):
            group = [at for at, own in enumerate(self.coldest) if own == coldest]
            hottest = max(group, key=lambda at: self.by_then[at].past_h)
            if len(group) > 1:
                hours, most = self.each[coldest].remaining_h, self.by_then[hottest]
                state = (
                    f"is done in {hours:.4g} h at a set point of {most.temperature_c:g} °C"
                    if hours
                    else "is done"
                )
                found.append(
                    f"The coldest sensor, {self.treatments[coldest].sensor}, {state}. By then the "
                    f"hottest, {self.treatments[hottest].sensor}, has had {most.past_h:.4g} h too "
                    f"much, which gives J~ {most.solution.j_tilde:.3f} for the target's "
                    f"{most.target.j_tilde:.3f}."
                )
            found += [f"{self.treatments[at].label}: {self.each[at].verdict}" for at in group]
        return found

    def table(self) -> list[list[str]]:
        solutions = [*(own.solution for own in self.by_then), self.each[0].target]
        names = [own.sensor or own.name for own in self.treatments]
        rows = [
            [heading(n), *(show(float(getattr(own, n))) for own in solutions)] for n in COMPARED
        ]
        return [["When all are done", *names, f"Target: {self.target}"], *rows]

    def _display(self) -> tuple[str, list[list[str]], list[str]]:
        return self.verdicts[0], self.table(), [*self.verdicts[1:], ASSUMPTION]


def finish_all(
    done: Iterable[Treatment] | Mapping[str, RecipeSource],
    target: RecipeSource,
    at_c: float | None = None,
    field_mt: float = DEFAULT_FIELD_MT,
    *,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
) -> Oven:
    """`finish` for every sensor of a log, which share one oven and so must all stop together.

    `done` is from `read_logs` or `read_treatments`. `target`, `at_c`, `field_mt`, `parameters` and
    `device` are as for `finish`.
    """
    if isinstance(done, Mapping):
        done = [Treatment("log", Recipe(log), sensor) for sensor, log in done.items()]
    treatments = list(done)
    if not treatments:
        raise InputError("Say what was done so far: --log FILE, or a recipe such as '120C 20h'.")
    physics: dict[str, Any] = {"parameters": single_material(parameters), "device": device}
    each = [finish(own.recipe, target, at_c, field_mt, **physics) for own in treatments]
    coldest = [
        max(
            (at for at, other in enumerate(treatments) if other.name == own.name),
            key=lambda at: each[at].remaining_h - each[at].past_h,
        )
        for own in treatments
    ]
    by_then = []
    for own, alone, last in zip(treatments, each, coldest, strict=True):
        hours = each[last].remaining_h
        longer = Recipe(own.recipe, Hold(alone.temperature_c + alone.offset_c, hours))
        by_then.append(
            alone
            if hours == alone.remaining_h
            else finish(longer, target, at_c, field_mt, **physics)
        )
    return Oven(
        target=str(target), treatments=treatments, each=each, by_then=by_then, coldest=coldest
    )
