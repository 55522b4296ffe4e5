"""What the tests of films share."""

import pytest
import tifffile


@pytest.fixture
def save(tmp_path):
    def save(frames, name="film.tif", **options):
        tifffile.imwrite(tmp_path / name, frames, **options)
        return tmp_path / name

    return save
