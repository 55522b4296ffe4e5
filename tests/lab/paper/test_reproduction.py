"""The paper's experiments at its own resolution, against the truth and the published values."""

import re
from pathlib import Path

import numpy as np
import pytest

from chemo_lab.paper.experiment import PARTS, Experiment, recover
from chemo_lab.paper.published import published_table
from chemo_utils import InputError, get_case

PAPER = Path(__file__).parents[4] / "shared/paper/paper.tex"
VARIANTS = {"default": {}, "Appendix B": {"upwind": True, "form": "centred"}}


def experiment(case, eps, **options):
    return Experiment(get_case(case).model(eps), get_case(case).dictionary, **options)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("eps", [1, 0.1, 0.01])
@pytest.mark.parametrize("case", [1, 2, 3, 4])
def test_recovery_with_and_without_noise(case, eps, variant):
    run = experiment(case, eps, **VARIANTS[variant])
    clean = recover(run.losses(), 2)
    noisy = recover(run.losses(run.noisy(0.05, np.random.default_rng(0), trials=10)), 2)
    for part in PARTS:
        assert np.flatnonzero(clean[part]).tolist() == ([3, 4] if case == 4 else [0, 1])
        assert run.errors(clean)[part] < 0.05
        assert run.errors(noisy)[part].max() < 0.07
    assert run.has_true_support(noisy)
    if case < 4 and (eps < 1 or variant == "default"):
        row = published_table(3).set_index(["case", "eps"]).loc[case, eps]
        for part in PARTS if variant == "default" else ["T1"]:
            np.testing.assert_allclose(
                clean[part][:2], row[[f"{part}_c1", f"{part}_c2"]], atol=3e-3
            )


def test_scores_of_the_truth_and_of_a_known_mistake():
    run = experiment(3, 0.5, points=101, steps=2000)
    assert max(run.scores(run.truth)[name] for name in ("loss_G", "loss_E", "err_J")) < 1e-15
    scores = run.scores({part: 1.1 * c for part, c in run.truth.items()})
    assert scores["loss_E"] == pytest.approx(0.05**2, rel=1e-3)  # T1/T0 = 1/2, and the mass is 1
    assert scores["err_J"] == pytest.approx(0.04 * scores["sum_J"])


def test_an_estimate_that_blows_up_is_scored_in_words():
    run = experiment(1, 0.1, points=101, steps=2000)
    assert run.scores({"T0": -run.truth["T0"], "T1": run.truth["T1"]})["err_J"] == "no solution"


def test_steps_are_raised_within_reason():
    assert experiment(4, 1e-3).steps > 80_000
    with pytest.raises(InputError, match="Take eps from"):
        experiment(4, 1e-7)


@pytest.mark.skipif(not PAPER.exists(), reason="The paper's source is not beside the repository.")
def test_published_tables_match_the_papers_source():
    lines = [line for line in PAPER.read_text("utf-8").splitlines() if r"& $\epsilon=" in line]
    printed = [[float(n) for n in re.findall(r"-?\d[\d.]*(?:E-\d+)?", line)] for line in lines]
    np.testing.assert_array_equal(
        np.vstack([published_table(number).drop(columns="case") for number in (3, 4, 6)]), printed
    )
