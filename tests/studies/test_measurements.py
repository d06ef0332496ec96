"""docs/measurements.md quotes the model's present values, each in the row that it belongs to."""

import pytest
from support import ROOT

import nbtorch

ROWS = (ROOT / "docs" / "measurements.md").read_text(encoding="utf-8").splitlines()


def rf(recipe, **changes):
    material = nbtorch.Parameters(**changes)
    return nbtorch.solve_recipe(recipe, parameters=material, cavity=nbtorch.Cavity(1.3, 2))


def at_depth(recipe, depth_nm, field_mt=199.3):
    return nbtorch.recipe_profiles(recipe, field_mt, depth_nm=depth_nm)


def mid_t():
    q0 = rf([f"{temperature_c}C 3h" for temperature_c in range(250, 351, 10)]).q0 / 1e10
    return f"{q0.min():.1f}e10 to {q0.max():.1f}e10"


def field_dependence():
    q0 = nbtorch.solve(300, 3, [1, 85], cavity=nbtorch.Cavity(1.3, 2)).q0
    return f"{q0[1] / q0[0]:.3f} times"


def reach():
    surface, deep = at_depth("120C 48h", [0, 50]).oxygen_at_pct - 0.005
    return f"{deep / surface * 100:.0f} %"


def undone(bake, removal):
    before, after = rf([bake, f"{bake}; {removal}"]).j_tilde
    return f"from {before:.2f} to {after:.2f}"


def entry():
    unbaked, baked = nbtorch.ceiling(["unbaked", "120C 48h"])
    return f"{unbaked:.0f} and {baked:.0f} mT: +{(baked / unbaked - 1) * 100:.0f} %"


def cost_of_tc(recipe):
    plain = rf(recipe)
    shifted = rf(recipe, critical_temperature_k=9.25 - 0.93 * plain.surface_oxygen_at_pct)
    return f"{(shifted.r_bcs_nohm / plain.r_bcs_nohm - 1) * 100:.0f} %"


def doping():
    doped, polished = rf("800C 3h; 2/6; EP 5um"), rf("800C 3h; EP 5um")
    return (
        f"{doped.surface_nitrogen_at_pct:.3f} at.%, and lowers R_BCS from "
        f"{polished.r_bcs_nohm:.1f} to {doped.r_bcs_nohm:.1f} nΩ"
    )


def per_atom():
    material = nbtorch.Parameters()
    ratio = material.nitrogen_resistivity_ohm_m_ppma / material.oxygen_resistivity_ohm_m_ppma
    return f"{ratio:.2f} times"


def infusion():
    at_pct = rf("800C 3h; nitrogen 120C 48h").surface_nitrogen_at_pct
    return f"{at_pct:.0e} at.%".replace("e-0", "e-")


OURS = {
    "2407.07779": mid_t,
    "2407.12570": field_dependence,
    "045006": lambda: f"{rf('230C 24h').q0 / rf('unbaked').q0:.2f} times",
    "2405.14615": reach,
    "with HF": lambda: undone("120C 48h", "HF rinse x25"),
    "201708.00344": lambda: undone("100C 48h", "remove 20nm"),
    "Anodising": lambda: undone("120C 48h", "remove 20nm"),
    "1705.06383": entry,
    "1311.7153": lambda: f"{at_depth('120C 48h', 0, 0).penetration_depth_nm:.0f} nm at the",
    "5.2 µΩ cm": lambda: f"{nbtorch.Parameters().oxygen_resistivity_ohm_m_ppma * 1e12:g} µΩ cm",
    "0.93 K": lambda: f"{cost_of_tc('120C 48h')} after `120C 48h`, and {cost_of_tc('250C 3h')}",
    "1354616": doping,
    "2509.18564": per_atom,
    "2305.02467": infusion,
    "hardly": lambda: "{:.2f} nΩ for `120C 48h` and {:.2f}".format(
        *rf(["120C 48h", "300C 3h"]).r_bcs_nohm
    ),
    "75/120": lambda: f"{rf('75/120').j_tilde - rf('120C 48h').j_tilde:.4f}",
}


@pytest.mark.parametrize("row", OURS)
def test_the_page_gives_our_value(row):
    (line,) = (line for line in ROWS if row in line)
    assert OURS[row]() in line
