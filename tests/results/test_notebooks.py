"""Results as a notebook shows them: reprs, tables and plots."""

import inspect
import re

import coupons
import matplotlib
import nbformat
import numpy as np
import pytest
import torch
from matplotlib import pyplot
from matplotlib.figure import Figure
from support import EXAMPLES

import nbtorch
from nbtorch import Hold, InputError, Recipe
from nbtorch.plots.profiles import PLOT_DEPTHS_NM, Curve, profile_figure
from nbtorch.results.quantities import FIGURES

matplotlib.use("agg")
RESULTS = {
    "solution": (lambda: nbtorch.solve([[120], [125]], [1, 8, 48], cavity=nbtorch.Cavity()), 6),
    "tensors": (lambda: nbtorch.solve(torch.tensor([125.0], requires_grad=True), 8), 1),
    "list": (lambda: nbtorch.solve_recipe(["fast", "2/6; EP 5um"] * 5), 10),
    "empty": (lambda: nbtorch.solve([], 8), 0),
    "prediction": (lambda: nbtorch.predict(125, 8), 1),
    "profiles": (lambda: nbtorch.profiles([120, 125], 8, depth_nm=[20, 0, 10]), 6),
    "history": (lambda: nbtorch.history(Recipe("fast; air", Hold([290, 300], 1))), 132),
    "optimum": (lambda: nbtorch.optimize(time_h=8), 1),
    "bars": (lambda: nbtorch.uncertainty("fast", samples=32, depth_nm=[0, 9]), 1),
    "fit": (lambda: coupons.trial(0, 0, list(coupons.TRUTH))[0], 5),
    "remaining": (lambda: nbtorch.finish("120C 9h", "low-t"), 1),
    "oven": (lambda: nbtorch.finish_all({"so far": "120C 9h"}, "low-t"), 1),
    "side by side": (lambda: nbtorch.compare(["fast", "low-t"]), 2),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_shows_itself(name):
    make, rows = RESULTS[name]
    result = make()
    assert type(result) is getattr(nbtorch, type(result).__name__)
    assert not re.search(r"np\.|array\(|tensor\(", repr(result))
    assert "nm" in repr(result)
    assert "<table>" in result._repr_html_()
    assert len(result.to_dataframe()) == rows
    if hasattr(result, "to_xarray"):
        assert all("units" in variable.attrs for variable in result.to_xarray().values())
    if name in ("profiles", "history", "optimum", "bars", "fit"):
        figure = Figure()
        assert result.plot(figure) is figure
        drawn = result.plot()
        drawn.canvas.draw()
        assert len(drawn.axes) == len(figure.axes) > 0


@pytest.mark.parametrize(
    ("make", "rows"),
    [
        (lambda: nbtorch.make_report(EXAMPLES / "sensors.csv", error_bars={"samples": 16}), 4),
        (lambda: nbtorch.check(EXAMPLES / "series", EXAMPLES / "spec.toml"), 8),
        (lambda: nbtorch.inspect_file(EXAMPLES / "oven.csv"), 4),
    ],
)
def test_results_about_files_have_sections_and_a_table(make, rows):
    result = make()
    assert type(result) is getattr(nbtorch, type(result).__name__)
    assert isinstance(result.sections()[0], nbtorch.Headline)
    assert len(result.to_dataframe()) == rows


def test_a_solution_has_every_figure_of_the_table_and_no_other():
    solution = nbtorch.solve_recipe("2/6; EP 5um", cavity=nbtorch.Cavity())
    assert set(solution.as_dict()) == {*FIGURES, "valid"}
    assert "Lower is better for J~, J~0, J/Jc and R_BCS; higher is better for x~" in repr(solution)


def test_tables_carry_the_inputs():
    grid = nbtorch.solve([[120], [125]], [1, 8, 48], 100)
    row = grid.to_dataframe().query("temperature_c == 125 and time_h == 8").squeeze()
    assert (row.field_mt, row.j_tilde) == (100, pytest.approx(0.5302, abs=1e-4))
    assert grid.to_xarray().j_tilde.sel(temperature_c=125, time_h=8) == row.j_tilde
    shape = nbtorch.recipe_profiles(["low-t", "mid-t"], depth_nm=[0, 5]).to_xarray()
    assert shape.b_mt.dims == ("recipe", "depth_nm")
    assert shape.oxygen_at_pct.sel(recipe="300C 3h", depth_nm=0) == pytest.approx(0.2217, abs=1e-4)
    assert "Depth of the peak x~ (nm)" in repr(nbtorch.solve(125, 8))


def test_a_name_stays_text_and_a_recipe_is_sent_on():
    profile = nbtorch.MeasuredProfile([10, 20, 900], [0.1, 0.1, 0.1], name="<script>")
    assert "<script>" not in nbtorch.solve_recipe([profile])._repr_html_()
    with pytest.raises(InputError, match=r"solve_recipe\('120C 48h'\)"):
        nbtorch.solve("120C 48h")


def panels(*recipes):
    curves = [
        Curve(text, nbtorch.recipe_profiles(text, depth_nm=PLOT_DEPTHS_NM)) for text in recipes
    ]
    figure = profile_figure(curves, screening_nm=150)
    figure.draw_without_rendering()
    return figure, {ax.get_ylabel().split(" (")[0]: ax for ax in figure.axes}


def test_a_hot_bakes_panels():
    figure, axes = panels("mid-t")
    assert (axes["Oxygen"].get_xlim()[1] > 2500, axes["Oxygen"].get_ylim()[0]) == (True, 0)
    assert axes["Magnetic field"].get_xlim() == (0, 150)
    assert "Penetration depth" not in axes
    assert not any("times" in tick.get_text() for tick in axes["Mean free path"].get_yticklabels())
    assert [ax.get_title("left") for ax in figure.axes[:2]] == ["(a)", "(b)"]
    assert "199.3 mT; parameters: mcfadden" in figure.get_supxlabel()


def test_a_comparison_keeps_its_reference_and_its_twins():
    _, axes = panels("125C 8h", "75C 4h; 125C 8h")
    first, unbaked, peak, second, _ = axes["Current density"].lines
    assert first.get_linewidth() > second.get_linewidth()
    assert first.get_linestyle() != second.get_linestyle()
    assert first.get_ydata().max() / unbaked.get_ydata()[0] == pytest.approx(0.5454, abs=1e-3)
    assert peak.get_xdata()[0] == pytest.approx(26.78, abs=0.3)


def test_a_map_of_resistance_has_no_valley_of_the_current():
    dataset = nbtorch.sweep(np.linspace(90, 170, 20), [2, 8, 48], cavity=nbtorch.Cavity())
    current, resistance = nbtorch.plot_sweep(dataset, ["j_tilde", "r_bcs_nohm"]).axes[:2]
    assert (len(current.lines) > 0, len(resistance.lines)) == (True, 0)
    ax = Figure().subplots()
    assert nbtorch.profiles(125, 8, depth_nm=[0, 9]).plot(ax, "b_mt") is ax


def test_the_example_notebook_runs(monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    notebook, names = nbformat.read("tour.ipynb", as_version=4), {}
    nbformat.validate(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    assert names["best"].temperature_c == pytest.approx(102.7, abs=0.7)


@pytest.mark.parametrize("name", nbtorch.__all__)
def test_docstrings_give_every_argument(name):
    thing = getattr(nbtorch, name)
    documented = (
        [thing]
        if inspect.isfunction(thing) or thing.__module__.endswith(("steps", "options"))
        else []
    )
    if inspect.isclass(thing):
        documented += [f for n, f in inspect.getmembers(thing, inspect.isfunction) if n[0] != "_"]
    assert thing.__doc__
    for each in documented:
        arguments = set(inspect.signature(each).parameters) - {"self"}
        assert arguments - set(re.findall(r"\w+", each.__doc__ or "")) == set(), each
