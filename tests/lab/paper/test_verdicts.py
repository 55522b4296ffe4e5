"""The rules by which the reproduction report judges, and its study on a coarse grid."""

import numpy as np
import pandas as pd
import pytest

from chemo_lab.paper.published import published_table
from chemo_lab.paper.reproduction import views
from chemo_lab.paper.reproduction.claims import judge_claims
from chemo_lab.paper.reproduction.results import judge_columns, judge_quoted
from chemo_lab.paper.reproduction.setup import judge_setup
from chemo_lab.paper.reproduction.study import Reproduction, our_column
from chemo_lab.paper.reproduction.verdicts import (
    CHANGED,
    PRINTED,
    Finding,
    counted,
    entry_matches,
    judge,
    judge_all,
    size,
    tally,
)


@pytest.mark.parametrize(
    ("passes", "words"),
    [
        (lambda r: True, "**holds** as printed"),
        (lambda r: False, "**fails**"),
        (lambda r: "scheme" not in r, "**holds** only as printed"),
        (lambda r: {"gap", "scaling"} <= r, "**holds** with *scaling*, *gap*"),
        (
            lambda r: "gap" in r or "sum" in r,
            "**holds** with the changes, though it needs no single one",
        ),
    ],
)
def test_a_change_is_credited_only_if_the_test_fails_without_it(passes, words):
    assert judge(lambda reading: Finding(passes(reading), "")).words("holds", "fails") == words


def test_one_failed_comparison_fails_a_test_and_the_rest_keep_their_needs():
    verdict = judge(lambda reading: counted([True, "sum" in reading, False]))
    assert not verdict.changed
    assert verdict.needs == ("sum",)
    assert verdict.findings() == "2 of 3 (as printed: 1 of 3)"


@pytest.mark.parametrize(
    ("published", "trials", "coefficient", "matches"),
    [
        (3.5, [3.4975], True, True),
        (3.5, [3.4965], True, False),
        (3.5, [3.465, 3.485], True, True),  # 2.5 deviations away
        (3.5, [3.45, 3.47], True, False),
        (1e-4, [1.9e-4], False, True),
        (1e-4, [2.1e-4], False, False),
        (1e-4, [4.9e-5], False, False),
        (1e-4, [np.inf], False, False),
    ],
)
def test_the_tolerance_of_an_entry(published, trials, coefficient, matches):
    assert entry_matches(published, np.array(trials), coefficient=coefficient) is matches


def test_each_reading_of_a_column_touches_only_its_own():
    columns = ["T0_c1", "T1_c4", "loss_G", "err_rho"]
    assert [our_column(c, PRINTED) for c in columns] == columns
    assert [our_column(c, CHANGED) for c in columns] == ["T0_c1", "T1_c5", "gap_G", "sum_rho"]
    assert [our_column(c, frozenset({"sum"})) for c in columns] == [*columns[:3], "sum_rho"]


def test_a_tally_counts_each_test_once():
    tests = {
        "always": lambda reading: Finding(True, ""),
        "changed": lambda reading: Finding("gap" in reading, ""),
        "never": lambda reading: Finding(False, ""),
    }
    assert tally(judge_all(tests)) == (1, 2)


def test_a_failure_is_put_in_words():
    assert [size(v, ".1%") for v in (0.046, 1e5, np.inf)] == ["4.6%", "huge", "no solution"]


@pytest.fixture(scope="module")
def coarse():
    """Eight times coarser than the paper's grid, so the errors at the walls are not the paper's."""
    return Reproduction(trials=4, seed=0, points=101, steps=2500)


def test_the_entries_are_the_published_ones_and_no_others(coarse):
    lines = coarse.entries(CHANGED)
    for number in 3, 4, 6:
        published = published_table(number).drop(columns=["case", "eps"]).to_numpy().ravel()
        np.testing.assert_array_equal(lines.published[lines.table == number], published)
    assert coarse.swing(3, CHANGED, "published") == pytest.approx(6.8e-4 / 9.6e-6)


def test_a_change_leaves_alone_the_entries_on_which_it_has_no_bearing(coarse):
    every, without = coarse.entries(CHANGED), coarse.entries(CHANGED - {"weight"})
    untouched = (every.case < 4) | every.group.isin(["T0", "loss_G"])
    pd.testing.assert_frame_equal(every[untouched], without[untouched])
    assert (every.ours != without.ours)[(every.case == 4) & (every.group == "T1")].all()


def test_on_another_grid_a_claim_holds_though_the_numbers_differ(coarse):
    setup, columns, claims = judge_setup(coarse), judge_columns(coarse), judge_claims(coarse)
    assert [name[:7] for name, verdict in setup.items() if not verdict.changed] == ["Table 1"]
    assert setup["Table 5: so are those of Case 4"].needs == ("labels",)
    assert not any(verdict.changed for name, verdict in columns.items() if "Table 3" in name)
    assert judge_quoted(coarse)["Table 4: a typical forward error is about $10^{-1}$"].needs == (
        "sum",
    )
    recovers = claims["Figures 5 to 7: PartInv recovers what least squares does not"]
    assert recovers.changed and not recovers.printed
    assert recovers.needs == ("scaling", "scheme")  # the numerical diffusion is eight times larger


def test_the_picture_and_the_table_show_every_entry_and_mark_the_misses(coarse):
    printed, changed = coarse.entries(PRINTED), coarse.entries(CHANGED)
    axes = views.picture(printed, changed).axes
    for lines, panels in (printed, axes[::2]), (changed, axes[1::2]):
        drawn = [line for ax in panels for line in ax.lines if line.get_marker() != "None"]
        assert sum(len(line.get_xdata()) for line in drawn) == len(lines)
        assert (
            sum(len(d.get_xdata()) for d in drawn if d.get_label() == "matches")
            == lines.matches.sum()
        )
    table = views.entry_table({"Ours": changed})
    assert list(table.Ours.str.startswith("**")) == list(~changed.matches)
