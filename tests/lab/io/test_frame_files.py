"""Single pictures, and films that were saved as one picture for each frame."""

import numpy as np
import pytest
from films import CENTRES, FRAMES, MEANS, imagej, notes
from numpy.testing import assert_allclose

from chemo_lab.io import read_experiment, read_experiments, read_reference, read_signal
from chemo_lab.studies.sheet import read_samples
from chemo_utils import InputError

FRAME = imagej(axes="YX", unit="um", finterval=5)


def band(drift):
    """A picture of 40 rows, in which a band moves by `drift` pixels from the first to the last."""
    centres = 8 + np.linspace(0, drift, 40)[:, None]
    light = 100 + 900 * np.exp(-((CENTRES - centres) ** 2) / 20)
    return np.random.default_rng(0).poisson(light).astype("uint16")


@pytest.fixture
def save_each(save):
    def save_each(pattern, frames=FRAMES, numbers=range(9), options=FRAME):
        pairs = zip(frames, numbers, strict=False)
        return [save(frame, pattern.format(number), **options) for frame, number in pairs]

    return save_each


def test_a_single_picture_is_a_steady_profile_whatever_its_interval(save):
    data = read_experiment(save(band(0), **FRAME))
    assert data.attrs["steady"] and "single picture" in notes(data)
    assert_allclose(data.rho, [band(0).mean(axis=0)])
    assert_allclose(data.x, 4 * CENTRES)


def test_a_picture_that_changes_downwards_must_be_called_a_kymograph(save):
    path = save(band(1), **FRAME)
    with pytest.raises(InputError, match=r"one picture.*--dt"):
        read_experiment(path)
    for options in ({"dt": 5}, {"layout": "tx"}):
        assert_allclose(read_experiment(path, **options).t, 5 * np.arange(40))
        assert_allclose(read_signal(path, **options), band(1))


def test_numbered_pictures_are_one_film_however_they_are_named(save_each, tmp_path):
    files = save_each("band{}.tif", numbers=range(7, 16))  # as text, 10 comes before 7
    (tmp_path / "sheet.csv").write_text("file\nband*.tif\n")
    for data in [
        *read_experiments(sorted(files)),
        *read_experiments([tmp_path / "band*.tif"]),
        *read_samples(tmp_path / "sheet.csv")[0],
        read_experiment(files[::-1]),
        read_experiment(tmp_path),
    ]:
        assert_allclose(data.rho, MEANS)
        assert_allclose([data.t[1], data.x[1]], [5, 6])
        assert "9 files of one picture each" in notes(data)
    assert_allclose(read_reference(tmp_path, data), MEANS.mean(axis=0))


def test_a_pattern_takes_brackets_as_they_stand(save_each, tmp_path):
    save_each("band [GFP] {}.TIF")
    assert_allclose(read_experiment(tmp_path / "band [GFP]*.TIF").rho, MEANS)


def test_kymographs_stay_apart_with_a_layout_or_if_they_are_few(save_each):
    files = save_each("k{}.tif")
    assert [each.t.size for each in read_experiments(files, dt=5, layout="tx")] == [6] * 9
    assert [each.t.size for each in read_experiments(files[:3], dt=5)] == [6] * 3


def test_numbered_stacks_stay_apart(save_each):
    files = save_each("film{}.tif", [FRAMES + k for k in range(5)], options=imagej())
    assert [each.t.size for each in read_experiments(files)] == [9] * 5


def test_two_films_and_a_flat_field_in_one_folder(save_each, save, tmp_path):
    first = save_each("dish1_{:04}.tif")
    save(FRAMES[0], "flat.tif")
    assert "named like the frames: flat.tif" in notes(read_experiment(tmp_path))
    second = save_each("dish2_{:04}.tif", FRAMES + 1)
    assert_allclose([each.rho for each in read_experiments(first + second)], [MEANS, MEANS + 1])
    with pytest.raises(InputError, match=r"3 recordings.*dish2_0000\.tif"):
        read_experiment(tmp_path)


@pytest.mark.parametrize(
    "pattern", ["a_t{{:03}}_z00{z}_c00{c}.tif", "img_channel00{c}_position000_time{{:09}}_z{z}.tif"]
)
def test_channels_and_slices_in_the_names(save_each, tmp_path, pattern):
    for c in (1, 2):
        for z in (1, 2):
            save_each(pattern.format(c=c, z=z), FRAMES * c + 2 * z)
    with pytest.raises(InputError, match="2 channels"):
        read_experiment(tmp_path)
    assert_allclose(read_experiment(tmp_path, channel=2).rho, 2 * MEANS + 3)


def test_a_number_that_is_skipped_is_a_dropped_frame(save_each):
    files = save_each("a{}.tif")
    data = read_experiment(files[:3] + files[4:])
    assert data.rho[3].isnull().all() and "skip 1 frame" in notes(data)
    assert_allclose(data.rho[4:], MEANS[4:])
    assert_allclose(data.t, 5 * np.arange(9))
    thinned = read_experiment(files[::2])
    assert thinned.attrs["t_unit"] == "frame" and "advance by 2" in notes(thinned)


def test_pictures_that_are_no_film_are_refused(save_each, save):
    with pytest.raises(InputError, match="do not advance evenly"):
        read_experiments(save_each("a{}.tif", numbers=[0, 503, 998, 1510, 2001]))
    with pytest.raises(InputError, match="do not tell their order"):
        read_experiments(save_each("b_{}.tif", numbers=["1-50", "1-55", "2-00", "2-05", "2-10"]))
    files = save_each("c{}.tif")
    save(FRAMES[4, :5], "c4.tif", **FRAME)
    with pytest.raises(InputError, match=r"c4\.tif: it differs from c0\.tif in its size"):
        read_experiments(files)
