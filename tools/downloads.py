"""What the website offers to download: executed chapters, the source and the wheel."""

import os
import posixpath
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import nbformat
from jupyter_cache import get_cache

from chemo_utils import __version__

from .copies import for_readers, install_cell

ROOT = Path(__file__).parents[1]
# Colab and Binder open a notebook only from a repository. So publish_branch.sh puts the executed
# chapters on this branch.
RUNNABLE_BRANCH = "runnable"


class Origin(NamedTuple):
    """The repository that the book is built from. Its address is empty if it is unknown."""

    address: str
    revision: str

    @classmethod
    def find(cls, address: str | None, branch: str) -> "Origin":
        """From the values in `_config.yml`, or else from GitHub Actions."""
        if address:
            return cls(address.removesuffix("/").removesuffix(".git"), branch)
        name = os.environ.get("GITHUB_REPOSITORY")
        return cls(
            f"https://github.com/{name}" if name else "", os.environ.get("GITHUB_SHA", branch)
        )

    @property
    def requirement(self) -> str | None:
        """What pip installs."""
        return f"git+{self.address}@{self.revision}" if self.address else None

    def link(self, path: str) -> str | None:
        """The address of a file, given its path from the notebooks."""
        inside = posixpath.normpath(f"notebooks/{path}")
        return f"{self.address}/blob/{RUNNABLE_BRANCH}/{inside}" if self.address else None


def write_chapters(sources: list[Path], cache: Path, folder: Path, origin: Origin) -> None:
    """Write a reader's copy of each chapter, with the output that is in the build's `cache`."""
    for source in sources:
        _, executed = get_cache(cache).merge_match_into_file(str(source))
        copy = for_readers(executed, origin.link, first=install_cell(origin.requirement))
        nbformat.write(copy, folder / source.name)


def build_packages(folder: Path) -> tuple[Path, Path]:
    """Build the source archive and the wheel, and return their paths."""
    command = [sys.executable, "-m", "hatchling", "build", "--directory", str(folder)]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if built.returncode:
        raise RuntimeError(f"The packages could not be built.\n{built.stderr}")
    stem = f"chemo_utils-{__version__}"
    return folder / f"{stem}.tar.gz", folder / f"{stem}-py3-none-any.whl"
