"""What the numbers in a picture mean: ImageJ's curves, white as 0, and labels."""

import math

import numpy as np
import pytest
from films import FRAMES, MEANS, imagej, notes
from numpy.testing import assert_allclose
from PIL import Image

from chemo_lab.io import read_experiment
from chemo_utils import InputError

GREY = (FRAMES // 16).astype("uint8")  # from 18 to 187

# ImageJ's number for each curve, some coefficients, and the formula with those.
CURVES = {
    0: ([2, -3], lambda x: 2 - 3 * x),
    1: ([1, 2, 3], lambda x: 1 + 2 * x + 3 * x**2),
    2: ([1, 2, 3, 4], lambda x: 1 + 2 * x + 3 * x**2 + 4 * x**3),
    3: ([1, 2, 3, 4, 5], lambda x: 1 + 2 * x + 3 * x**2 + 4 * x**3 + 5 * x**4),
    4: ([2, 0.01], lambda x: 2 * math.exp(x / 100)),
    5: ([3, 0.5], lambda x: 3 * math.sqrt(x)),
    6: ([3, 2], lambda x: 3 * math.log(2 * x)),
    7: ([1, 2, 90, 7], lambda x: 7 - 6 / (1 + (x / 90) ** 2)),
    8: ([50, 2, 3, 40], lambda x: 2 * max(x - 50, 0) ** 3 * math.exp(-(x - 50) / 40)),
    9: ([1, 2, 10], lambda x: 1 + 2 * math.log(x - 10)),
    10: ([30, 2, 5, 300], lambda x: 5 * math.sqrt(max(x - 30, 0) / (300 - x))),
    11: ([2, 0.01, 3], lambda x: 2 * math.exp(-x / 100) + 3),
    12: ([1, 4, 90, 30], lambda x: 1 + 3 * math.exp(-((x - 90) ** 2) / 1800)),
    13: ([2, 0.01, 3], lambda x: 5 - 2 * math.exp(-x / 100)),
    21: ([], lambda x: math.log10(255 / x)),
}


def calibrated(kind, coefficients=(), **more):
    return imagej(cf=kind, **{f"c{k}": c for k, c in enumerate(coefficients)}, **more)


@pytest.mark.parametrize("kind", CURVES)
def test_each_pixel_goes_through_imagejs_curve(save, kind):
    coefficients, formula = CURVES[kind]
    data = read_experiment(save(GREY, **calibrated(kind, coefficients)))
    assert_allclose(data.rho, np.vectorize(formula)(GREY.astype(float)).mean(axis=1))
    assert "ImageJ's" in notes(data)


def test_a_curve_on_a_turned_picture_leaves_out_the_corners(save):
    line = read_experiment(save(FRAMES, **calibrated(0, [100, 2])), angle=20)
    assert_allclose(line.rho, 100 + 2 * read_experiment(save(FRAMES), angle=20).rho)


def test_curves_that_are_clipped_undefined_or_unknown(save):
    clipped = read_experiment(save(GREY, **calibrated(0, [-100, 1], zeroclip="true")))
    assert_allclose(clipped.rho, np.maximum(GREY - 100.0, 0).mean(axis=1))
    undefined = read_experiment(save(GREY, **calibrated(9, [0, 1, 20])))
    assert (undefined.rho.isnull() == (GREY <= 20).any(axis=1)).all()
    assert "curve has no value" in notes(undefined)
    for options in (calibrated(17, [1, 2]), calibrated(7, [1, 2])):
        data = read_experiment(save(GREY, **options))
        assert_allclose(data.rho, GREY.mean(axis=1))
        assert "was not applied" in notes(data)


def test_optical_density_with_an_inverted_table(save):
    falling = np.tile(257 * np.arange(255, -1, -1, dtype="uint16"), (3, 1))
    description = "ImageJ=1.54f\nimages=9\nframes=9\ncf=21\n"
    for table in ({"photometric": "miniswhite"}, {"photometric": "palette", "colormap": falling}):
        data = read_experiment(save(GREY, description=description, metadata=None, **table))
        assert_allclose(data.rho, np.log10(255 / (255.0 - GREY)).mean(axis=1))


def test_signed_values_saturate_and_drop_out_as_others_do(save):
    frames = FRAMES.copy()
    frames[4, :3, 7], frames[2] = 4095, 0
    data = read_experiment(save(frames + 32768, **calibrated(0, [-32768.0, 1.0])))
    expected = MEANS.copy()
    expected[4, 7] = expected[2] = np.nan
    assert_allclose(data.rho, expected)
    assert "3 pixels saturated at 4095" in notes(data)


def test_white_is_zero(save, tmp_path):
    for frames, black in ((GREY, 255), (FRAMES, 65535)):
        data = read_experiment(save(black - frames, photometric="miniswhite"))
        assert_allclose(data.rho, frames.mean(axis=1))
        assert "0 is white" in notes(data)
    first, *rest = map(Image.fromarray, GREY)
    options = {"compression": "tiff_lzw", "tiffinfo": {262: 0}}  # Pillow stores the inverse
    first.save(tmp_path / "lzw.tif", save_all=True, append_images=rest, **options)
    assert_allclose(read_experiment(tmp_path / "lzw.tif").rho, GREY.mean(axis=1))
    with pytest.raises(InputError, match="0 is white"):
        read_experiment(save(FRAMES.astype("f4"), photometric="miniswhite"))


def test_the_tag_for_white_changes_nothing_in_imagej_or_in_a_mask_from_numpy(save):
    description = "ImageJ=1.54f\nimages=9\nframes=9\n"
    path = save(GREY, description=description, metadata=None, photometric="miniswhite")
    assert_allclose(read_experiment(path).rho, GREY.mean(axis=1))
    assert_allclose(read_experiment(save(GREY > 60)).rho, (GREY > 60).mean(axis=1))


def objects(numbers):
    """Squares of 4 × 4 pixels that move to the right, of which the first two touch."""
    film = np.zeros((6, 30, 60), "uint16")
    corners = [(0, 0), (0, 4), *((7 * (k % 3) + 7, 6 * k) for k in range(len(numbers) - 2))]
    for k, frame in enumerate(film):
        for number, (y, x) in zip(numbers, corners, strict=True):
            frame[y : y + 4, x + k : x + k + 4] = number
    return film


@pytest.mark.parametrize("kind", ["uint16", "int32", "float32"])
@pytest.mark.parametrize("numbers", [range(1, 9), [7, 2, 12, 3, 9, 5], range(250, 256)])
def test_labels_give_the_area_that_is_covered(save, numbers, kind):
    film = objects(numbers).astype(kind)
    data = read_experiment(save(film))
    assert_allclose(data.rho, (film > 0).mean(axis=1))
    assert "mask of labels" in notes(data)


def test_bright_cells_on_a_background_of_zero_are_brightness(save):
    rng = np.random.default_rng(0)
    flat = objects([900, 410, 1300, 655, 2100, 780])
    noisy = rng.poisson(objects(range(1, 9))).astype("uint16")
    photons = rng.poisson(0.05, flat.shape).astype("uint16")
    ramp = np.broadcast_to(np.arange(60, dtype="uint16") // 5, flat.shape)
    for film in (flat, noisy, photons, ramp):
        data = read_experiment(save(film))
        assert_allclose(data.rho, film.mean(axis=1))
        assert ("If the values are labels" in notes(data)) == (film is flat)
