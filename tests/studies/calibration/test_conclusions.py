"""What a fit says first, and whether it is true."""

import shlex

import labs
import numpy as np
import pytest
import reference
from coupons import BAKES, LAB, coupon
from support import EXAMPLES

import nbtorch
from nbtorch import MeasuredProfile, Parameters
from nbtorch.layout.fronts import Front, asked_from
from nbtorch.studies.calibration.conclusions import conclusions
from nbtorch.studies.calibration.findings import Finding, Ratio
from nbtorch.values.sections import Headline, Table, Tone
from nbtorch.values.units import KELVIN_PER_KJ_MOL

DIFFUSION = ("diffusion_prefactor_m2_s", "diffusion_activation_kj_mol")
EXAMPLE = (EXAMPLES / "coupon_120C.csv", "--recipe", "120C 48h")


def clean_coupons(bakes=BAKES, material=LAB):
    random = np.random.default_rng(0)
    return [coupon(bake, random, material=material) for bake in bakes]


def finding_of(fit, name):
    (finding,) = (finding for finding in fit._findings if finding.name == name)
    return finding


@pytest.mark.parametrize(
    ("ratio", "words"),
    [
        (Ratio(1.6, 0.12, 120), "1.6 times as fast as in the paper (68 % interval 1.4 to 1.8)"),
        (Ratio(0.5, 0.05, 120), "0.50 times as fast as in the paper (68 % interval 0.48 to 0.53)"),
        (Ratio(1.15, 0.12, 120), "1.15 times as fast as in the paper (68 % interval 1.02 to 1.30)"),
        (
            Ratio(1.1, 0.2, 120),
            "as fast as in the paper, within the error (68 % interval 0.9 to 1.3 times)",
        ),
    ],
)
def test_the_wording(ratio, words):
    assert conclusions([Finding(DIFFUSION[0], True, (ratio,))]) == [
        f"Oxygen diffuses {words}, at 120 °C."
    ]


@pytest.mark.parametrize("start", ["mcfadden", "nbts"])
@pytest.mark.parametrize("free", [None, [DIFFUSION[0]], [DIFFUSION[1]]])
def test_a_rate_is_set_against_the_papers_whatever_the_start(start, free):
    law = {name: getattr(Parameters.load(start), name) for name in DIFFUSION}
    fit = nbtorch.fit(clean_coupons(BAKES[:1]), free, LAB.replace(**law), instrument="ideal")
    (ratio,) = finding_of(fit, DIFFUSION[0]).ratios
    fitted, papers = (reference.rates(120, each)[2] for each in (fit.parameters, Parameters()))
    assert (ratio.value, ratio.temperature_c) == (pytest.approx(fitted / papers), 120)
    assert ratio.value == pytest.approx(1.5, abs=3 * 1.5 * ratio.log_sigma)
    assert ratio.log_sigma < 0.03
    assert fit.conclusions[0].startswith("Oxygen diffuses 1.")


def test_a_rates_interval_is_that_of_sampled_parameters():
    fit = nbtorch.fit(labs.lab(1)[1])
    values = np.array([getattr(fit.parameters, name) for name in DIFFUSION])
    log_sigma = np.sqrt(np.log1p(([fit.sigma[name] for name in DIFFUSION] / values) ** 2))
    correlation = fit.correlations[DIFFUSION]
    covariance = np.outer(log_sigma, log_sigma) * [[1, correlation], [correlation, 1]]
    log_draws = np.random.default_rng(0).multivariate_normal(np.log(values), covariance, 20_000)
    ratios = finding_of(fit, DIFFUSION[0]).ratios
    assert [ratio.temperature_c for ratio in ratios] == [120, 220, 300]
    for ratio in ratios:
        exponents = np.exp(log_draws[:, 1]) * KELVIN_PER_KJ_MOL / (ratio.temperature_c + 273.15)
        assert ratio.log_sigma == pytest.approx(np.std(log_draws[:, 0] - exponents), rel=0.02)
        assert ratio.log_sigma < log_sigma[0]


def test_the_papers_own_niobium_shows_no_difference():
    exact = coupon(BAKES[0], np.random.default_rng(0), noise=0, material=Parameters())
    fit = nbtorch.fit([exact], parameters="nbts")
    assert fit.conclusions[0].startswith("Oxygen diffuses as fast as in the paper, within the")


def test_what_is_not_determined_gets_no_conclusion_but_advice():
    fit = nbtorch.fit(labs.lab(1)[1][:1])
    assert not any("pentoxide" in sentence for sentence in fit.conclusions)
    assert "could not determine the pentoxide's dissolution (k1), the dioxide's" in repr(fit)
    assert "add coupons baked near 220, 300 and 350 °C" in repr(fit)
    assert "Give rrr=" in repr(fit)
    assert "Give rrr=" not in repr(nbtorch.fit(labs.lab(1)[1][:1], rrr=1000))


def test_a_hot_coupon_gives_a_conclusion_on_k2():
    material = LAB.replace(k2_prefactor_per_s=6e11)
    random = np.random.default_rng(0)
    fit = nbtorch.fit([labs.seen(bake, material, random) for bake in (*BAKES, (350, 3))])
    (sentence,) = (sentence for sentence in fit.conclusions if "dioxide" in sentence)
    assert sentence.startswith("The dioxide dissolves 2.8 times as fast")
    assert "near 350" not in repr(fit)


def test_counts_give_no_conclusion_on_amounts():
    recipe, profile = labs.lab(1)[1][0]
    counts = MeasuredProfile(profile.depth_nm, 3e6 * profile.concentration_at_pct, calibrated=False)
    fit = nbtorch.fit([(recipe, counts)])
    assert [sentence.split()[1] for sentence in fit.conclusions] == ["diffuses"]
    assert "Give counts_factor=" in repr(fit)


def test_what_the_paper_lacks_is_not_compared_with_it():
    depth_nm = np.linspace(20, 30_000, 200)
    nitrogen = nbtorch.recipe_profiles("2/6; EP 2um", depth_nm=depth_nm).nitrogen_at_pct
    profile = MeasuredProfile(depth_nm, 1.5 * nitrogen + 4e-4, species="N")
    fit = nbtorch.fit([("2/6; EP 2um", profile)], instrument="ideal")
    assert fit.conclusions[1].startswith("Nitrogen is 1.5")
    assert "paper" not in " ".join(fit.conclusions)
    start = LAB.replace(nbo2_at_pct_nm=50)
    free = ["nbo2_at_pct_nm", "hf_rinse_depth_nm"]
    fit = nbtorch.fit(clean_coupons([(350, 3)], start), free, start, instrument="ideal")
    assert fit.conclusions == []
    assert "could not determine the depth of an HF rinse" in repr(fit)


def test_complaints_come_first_and_change_the_next_step():
    fit = nbtorch.fit(labs.mistaken(labs.lab(1)[1], 1, "20 °C hotter"))
    assert fit.sections()[0] == Headline(fit.complaints[0], Tone.FAIL)
    assert repr(fit).count(fit.complaints[0]) == 1
    assert "Next, mend the cause" in repr(fit)
    assert "optimize" not in repr(fit)


@pytest.mark.parametrize(
    ("front", "words"),
    [
        (Front.PYTHON, "parameters=fit.niobium"),
        (Front.TERMINAL, "--out lab.toml"),
        (Front.PAGE, "under Recipes"),
    ],
)
def test_the_next_step_is_spelt_for_its_front(front, words):
    fit = nbtorch.fit(labs.lab(1)[1][:1])
    with asked_from(front):
        sections = fit.sections()
    kinds = [type(section) for section in sections]
    headlines = [s.text for s in sections[: kinds.index(Table)] if isinstance(s, Headline)]
    assert headlines[:-1] == fit.conclusions
    assert words in headlines[-1]


def test_the_terminals_next_step_runs(cli):
    printed = cli("fit", *EXAMPLE, "--out", "my lab.toml").out
    assert printed.startswith("Oxygen diffuses 1.5 times as fast as in the paper")
    assert "coupon_120C.csv is synthetic" in printed
    (step,) = (line for line in printed.splitlines() if line.startswith("Next"))
    assert cli(*shlex.split(step.split(": nbtorch ")[1])).code == 0
    again = cli("fit", *EXAMPLE, "--parameters", "my lab.toml")
    assert (again.out + again.err).count("was fitted to synthetic coupons") == 1
    assert "leave out --no-fit" in cli("fit", *EXAMPLE, "--no-fit").out
