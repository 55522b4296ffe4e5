"""A small film with its right profile, and the options that save it as ImageJ and OME would."""

import numpy as np

FRAMES = np.random.default_rng(0).integers(300, 3000, (9, 6, 20)).astype("uint16")
MEANS = FRAMES.mean(axis=1)
CENTRES = np.arange(20) + 0.5


def notes(data):
    return " ".join(data.attrs["notes"])


def imagej(pixels_per_unit=(0.25, 0.25), **metadata):
    return {"imagej": True, "resolution": pixels_per_unit, "metadata": {"axes": "TYX"} | metadata}


def ome(**metadata):
    return {"ome": True, "metadata": {"axes": "TYX"} | metadata}
