"""A fit comes back from its folder, and a damaged folder is refused."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from chemo_lab import load_fit
from chemo_lab.report import write_fit
from chemo_utils import InputError


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """Gives the folder of a fit, which is written once."""
    written = {}

    def folder_of(result):
        if result not in written:
            written[result] = tmp_path_factory.mktemp("fit")
            write_fit(result, written[result])
        return written[result]

    return folder_of


@pytest.fixture
def folder(fitted, folders, tmp_path):
    return shutil.copytree(folders(fitted("fields")), tmp_path / "fit")


def test_a_fit_comes_back_whole(any_fit, folders):
    loaded = load_fit(folders(any_fit))
    xr.testing.assert_allclose(loaded.kernel, any_fit.kernel, rtol=1e-11, atol=0)
    for name in ("estimator", "eps", "speed", "misfit", "warnings", "codes", "details"):
        np.testing.assert_equal(getattr(loaded, name), getattr(any_fit, name))
    assert loaded.stored["warning_codes"] == list(any_fit.codes)
    between = np.linspace(*any_fit.kernel.x.values[[0, -1]], 997)
    assert loaded.T1(between) == pytest.approx(any_fit.T1(between), abs=1e-8)
    xr.testing.assert_allclose(*(f.draw(5, np.random.default_rng(0)) for f in (loaded, any_fit)))
    assert loaded._repr_html_().split("<img")[0] == any_fit._repr_html_().split("<img")[0]


def test_the_steps_of_swimmers_come_back(fitted, folders):
    result = fitted("swimmers")
    loaded = load_fit(folders(result)).steps
    pd.testing.assert_frame_equal(loaded, result.steps, check_dtype=False, rtol=0, atol=0.01)
    assert load_fit(folders(result), steps=False).steps is None


@pytest.mark.parametrize("kind", ["fields", "tracks", "swimmers"])
def test_a_loaded_fit_predicts_the_same(fitted, folders, kind):
    both = fitted(kind), load_fit(folders(fitted(kind)))
    xr.testing.assert_allclose(*(each.predict("1 + x", 1, 3, points=11) for each in both))


def test_nothing_is_unpickled(folder):
    with np.load(folder / "posterior.npz") as archive:
        arrays = dict(archive)
    np.savez(folder / "posterior.npz", **arrays | {"walls": np.array([1.0, 9.0], dtype=object)})
    with pytest.raises(InputError, match=r"posterior\.npz is not as a fit wrote it"):
        load_fit(folder)


@pytest.mark.parametrize("name", ["fit.json", "kernel.csv", "posterior.npz"])
@pytest.mark.parametrize("share", [0, 0.6])
def test_a_file_that_was_cut_short_is_named(folder, name, share):
    content = (folder / name).read_bytes()
    (folder / name).write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match=f"{name} is not as a fit wrote it"):
        load_fit(folder)


@pytest.mark.parametrize("name", ["kernel.csv", "posterior.npz"])
def test_a_file_of_another_fit_is_refused(fitted, folders, folder, name):
    shutil.copy(folders(fitted("dictionary")) / name, folder)
    with pytest.raises(InputError, match=f"{name} is not as a fit wrote it"):
        load_fit(folder)


def test_without_its_posterior_a_fit_loads_with_the_rest(folder, fitted):
    (folder / "posterior.npz").unlink()
    with pytest.warns(UserWarning, match=r"posterior\.npz is missing"):
        loaded = load_fit(folder)
    with pytest.raises(InputError, match="without its joint uncertainty"):
        loaded.draw(10, np.random.default_rng(0))
    with pytest.warns(UserWarning, match="has no band"):
        prediction = loaded.predict("1 + x", 1, 3)
    whole = fitted("fields").predict("1 + x", 1, 3)  # which also knows the walls within a pixel
    assert prediction.rho.values == pytest.approx(whole.rho.values, rel=1e-3)
    assert prediction.rho_low.isnull().all()


def test_a_later_format_asks_for_a_later_release(folder):
    summary = json.loads((folder / "fit.json").read_bytes())
    (folder / "fit.json").write_text(json.dumps(summary | {"format": 2}))
    with pytest.raises(InputError, match="Install a later release"):
        load_fit(folder)


@pytest.mark.parametrize(("path", "words"), [("figures", "no fit.json"), ("fit.json", "is a file")])
def test_a_wrong_path_is_explained(folder, path, words):
    with pytest.raises(InputError, match=words):
        load_fit(folder / path)


def test_a_loaded_fit_does_not_overwrite_its_report(folder):
    before = (folder / "report.html").read_bytes()
    with pytest.raises(InputError, match="loaded"):
        write_fit(load_fit(folder), folder)
    assert (folder / "report.html").read_bytes() == before


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("kernel.csv", ",", ";", "no column x, between commas"),
        ("kernel.csv", "T1_low", "low", "no column T1_low"),
        ("fit.json", '"estimator": "fields"', '"estimator": "Fields"', "no estimator 'Fields'"),
    ],
)
def test_an_edited_file_is_refused_with_its_cause(folder, name, old, new, words):
    path = folder / name
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=words):
        load_fit(folder)
