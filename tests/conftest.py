"""Settings for every test."""

import os


def pytest_configure(config):
    """A deprecation also fails the kernels and the commands that the tests start."""
    os.environ["PYTHONWARNINGS"] = ",".join(config.getini("filterwarnings"))
