"""At other parameters, the chapters on the theory say only what is true of that run."""

import json
import re

import pytest

from chemo_lab.notebook.runner import execute, locate


def shown(notebook, kind):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return [output.data[kind] for output in outputs if kind in output.get("data", ())]


def prose(notebook):
    """The fixed text and the computed text, each paragraph on one line."""
    fixed = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    return "\n".join(" ".join(text.split()) for text in fixed + shown(notebook, "text/markdown"))


@pytest.fixture(scope="module")
def reversed_bias():
    return execute(locate("model"), {"T0": "1", "T1": "-1", "eps": 0.7, "cells": 100, "seed": 0})


@pytest.fixture(scope="module")
def coarse_plane():
    parameters = {"eps": [1], "points": 21, "frames": 6, "cells": 100, "seed": 0}
    return execute(locate("plane"), parameters)


def test_a_reversed_bias_moves_the_crowd_to_the_right(reversed_bias):
    text = prose(reversed_bias)
    assert "the crowd moves to the right" in text
    assert not re.search(r"crowd (moves|drifts)( smoothly)? to the left", text)


def test_the_slider_figure_starts_at_the_given_eps(reversed_bias):
    (page,) = shown(reversed_bias, "text/html")
    data = re.search(r'<script type="application/json">(.*?)</script>', page)[1]
    slider = json.loads(data)["controls"][0]
    assert slider["labels"][slider["start"]] == "0.7"


def test_the_explorer_starts_at_the_given_model(reversed_bias):
    (saved,) = reversed_bias.metadata.widgets.values()
    states = [widget["state"] for widget in saved["state"].values()]
    starts = {
        state["description"]: state["_options_labels"][state["index"]]
        for state in states
        if "_options_labels" in state
    }
    assert starts == {"eps": "0.7", "bias": "1", "time": "1"}


def test_a_constant_T0_leaves_nothing_to_tell_the_sdes_apart():
    parameters = {"T0": "2", "T1": "0", "eps": 1, "cells": 2000, "seed": 0}
    text = prose(execute(locate("keller_segel"), parameters))
    assert "the two SDEs are the same" in text
    assert "side with the full SDE" not in text


def test_the_plane_claims_no_trend_that_it_did_not_measure(coarse_plane):
    text = prose(coarse_plane)
    assert "We have measured that rate" not in text
    assert "strays most" not in text


def test_the_plane_says_when_its_data_are_too_few(coarse_plane):
    text = prose(coarse_plane)
    assert "The wrong $d$ passes the test too" in text
    assert "too coarse to show" in text
    assert not any("under one percent" in alt for alt in shown(coarse_plane, "text/plain"))
