"""Fit the tracks of E. coli and Listeria, and write the table that book/real_cells.md includes.

The tracks belong to their authors and are not part of this project; that page says where to get
them. Beside each fitted figure stands a plain calculation that uses no model.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chemo_lab import fit, read_experiment
from chemo_utils import InputError

E_COLI = {"dt": 0.05, "pixel_size": 0.656}
FILES: dict[str, tuple[str, dict[str, Any]]] = {
    "*E. coli* 2": ("ecoli_2d/replicate_2.csv", E_COLI),
    "*E. coli* 4": ("ecoli_2d/replicate_4.csv", E_COLI),
    "*E. coli* 5": ("ecoli_2d/replicate_5.csv", E_COLI),
    "*Listeria*": ("listeria/imaris_position.csv", {"dt": 0.25}),
}
LAGS = (2.0, 4.0)  # seconds: as long as most of the tracks allow
WARNINGS = {"approximate_model": "approximate", "spreading_misfit": "spreading", "flow": "flow"}


def moves(tracks: pd.DataFrame, dt: float, lag: float) -> pd.DataFrame:
    """Every displacement over the time `lag`, by track and frame."""
    frame = (tracks.t / dt).round().astype(int)
    starts, ends = (
        tracks.assign(frame=frame - shift).set_index(["track", "frame"])[["x", "y"]]
        for shift in (0, round(lag / dt))
    )
    return (ends - starts).dropna()


def plain_statistics(tracks: pd.DataFrame, dt: float) -> tuple[float, float, float, float]:
    """The mean speed, the mean x-velocity, its 95% half-width over tracks, and the diffusion.

    The diffusion is a quarter of the slope of the mean squared displacement between `LAGS`.
    """
    velocity = moves(tracks, dt, dt) / dt
    mean = velocity.x.mean()
    error = np.linalg.norm((velocity.x - mean).groupby("track").sum()) / len(velocity)
    first, second = ((moves(tracks, dt, lag) ** 2).sum(axis=1).mean() for lag in LAGS)
    diffusion = (second - first) / (4 * (LAGS[1] - LAGS[0]))
    return np.hypot(velocity.x, velocity.y).mean(), mean, 1.96 * float(error), diffusion


def column(path: Path, options: dict[str, Any]) -> dict[str, str]:
    """The table's entries for one file."""
    tracks = read_experiment(path, dimensions=2, **options)
    if not isinstance(tracks, pd.DataFrame):
        raise InputError(f"{path} holds no tracks. Give the folder of the tracking exports.")
    speed, mean, half, diffusion = plain_statistics(tracks, options["dt"])
    result = fit(tracks)
    details: dict[str, Any] = dict(result.details)

    def fitted(name: str, digits: int) -> str:
        value, low, high = (  # adding zero turns −0.0 into 0.0
            round(details[name + end], digits) + 0.0 for end in ("", "_low", "_high")
        )
        return f"{value:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"

    warned = [word for code, word in WARNINGS.items() if code in result.codes]
    entries = {
        "Tracks": f"{tracks.track.nunique():,}",
        "Fitted tumble bias (1/s)": fitted("mean_tumble_bias", 2),
        "Fitted drift (µm/s)": fitted("mean_drift", 1),
        "Plain mean velocity (µm/s)": f"{mean:.1f} ({mean - half:.1f} to {mean + half:.1f})",
        "Fitted speed of a run (µm/s)": fitted("run_speed", 1),
        "Plain mean speed (µm/s)": f"{speed:.1f}",
        "Fitted diffusion (µm²/s)": fitted("mean_diffusion", 0),
        "Plain diffusion (µm²/s)": f"{diffusion:.0f}",
        "Fitted tumble rate (1/s)": fitted("mean_tumble_rate", 1),
        "Fitted length of a tumble (s)": fitted("tumble_time", 2),
        "Fitted mean cosine": fitted("mean_cosine", 2),
        "Warnings about the model": ", ".join(warned) or "none",
    }
    return {name: text.replace("-", "−") for name, text in entries.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the folders ecoli_2d and listeria")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "book/_bacteria.md")
    args = parser.parse_args()
    try:
        columns = {name: column(args.folder / file, how) for name, (file, how) in FILES.items()}
    except InputError as error:
        parser.exit(2, f"{error}\n")
    text = pd.DataFrame(columns).rename_axis("Along x").to_markdown(disable_numparse=True)
    args.out.write_text(f"<!-- Written by tools/bacteria.py. -->\n\n{text}\n", encoding="utf-8")
    print(text)


if __name__ == "__main__":
    main()
