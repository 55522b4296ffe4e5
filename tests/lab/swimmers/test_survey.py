"""What is found out about tracks of swimmers before any fit."""

import numpy as np
import pytest
from scipy.signal import savgol_filter

from chemo_lab.motility.simulation import swim
from chemo_lab.swimmers.data.steps import checked, detections, frame_steps
from chemo_lab.swimmers.data.survey import survey_of
from chemo_lab.swimmers.diagnostics.checks import flow_warning

CELLS, FRAMES = 200, 101


@pytest.fixture
def tracks():
    return swim(1.0, -0.3, cells=CELLS, frames=FRAMES, rng=np.random.default_rng(0))


def cut(tracks):
    recorded = detections([checked(tracks, "tracks", 2)])
    return recorded, *frame_steps(recorded, [None])


def surveyed(tracks):
    return survey_of(cut(tracks)[0], [None])


def test_plain_tracks_have_their_scales_and_nothing_odd(tracks):
    seen = surveyed(tracks)
    assert seen.memory * 0.1 == pytest.approx(1 / (2 / 3 + 0.06), rel=0.2)
    assert seen.smoothing.noise == pytest.approx(0.15, rel=0.1)
    assert (seen.smoothing.name, seen.pixel) == ("none", 0)
    assert seen.stuck_share < 0.002
    assert not flow_warning(seen)


@pytest.mark.parametrize(
    ("smooth", "name"),
    [
        (lambda x: x.rolling(3, center=True, min_periods=1).mean(), "moving average of 3"),
        (lambda x: savgol_filter(x, 7, 2), "Golay filter of 7"),
    ],
)
def test_a_filter_is_recognised(tracks, smooth, name):
    for axis in "xy":
        tracks[axis] = tracks.groupby("track")[axis].transform(smooth)
    assert name in surveyed(tracks).smoothing.name


def test_whole_pixels_are_recognised(tracks):
    tracks[["x", "y"]] = (0.656 * (tracks[["x", "y"]] / 0.656).round()).round(3)
    assert surveyed(tracks).pixel == pytest.approx(0.656, rel=0.01)


def test_a_cell_is_left_out_from_when_it_sticks(tracks):
    stuck = (tracks.track < CELLS / 2) & (tracks.t >= 5)
    place = tracks[stuck].groupby("track")[["x", "y"]].transform("first")
    tracks.loc[stuck, ["x", "y"]] = np.random.default_rng(1).normal(place, 0.15)
    assert surveyed(tracks).stuck_share == pytest.approx(0.25, abs=0.02)


def test_short_gaps_are_bridged_and_long_ones_and_wrong_links_are_cut(tracks):
    tracks.loc[(tracks.track == 2) & (tracks.t > 5), "x"] += 100
    _, steps, jumps = cut(tracks.drop([10, 11, *range(FRAMES + 10, FRAMES + 19)]))
    assert (jumps, steps.bridged.sum(), len(steps.sizes)) == (1, 3, CELLS + 2)
    assert len(steps) == CELLS * (FRAMES - 1) - 10 - 1


def test_the_clearance_of_a_round_dish_follows_its_rim(tracks):
    tracks = tracks[np.hypot(tracks.x - 500, tracks.y - 500) < 300]
    recorded, steps = cut(tracks)[0], surveyed(tracks).steps
    depth = 300 - np.hypot(recorded.x - 500, recorded.y - 500).to_numpy()[steps.link]
    assert (steps.clearance[depth < 2] < 1).all()
    assert (steps.clearance[depth > 100] > 10).all()


def test_a_bias_at_long_intervals_is_not_taken_for_a_flow():
    tracks = swim(1.0, -0.3, cells=1000, frames=FRAMES, dt=0.6, rng=np.random.default_rng(0))
    assert not flow_warning(surveyed(tracks))


def test_a_flow_is_noticed_and_measured(tracks):
    (warning,) = flow_warning(surveyed(tracks.assign(x=tracks.x - 3 * tracks.t)))
    assert float(warning.split("about ")[1].split(". ")[0]) == pytest.approx(-3, abs=0.6)
