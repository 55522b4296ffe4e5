"""Films and pictures of kymographs: from grey values to a profile along the gradient."""

import math
from dataclasses import replace

import numpy as np

from chemo_utils.errors import InputError

from ... import progress
from ..common.evidence import require_layout
from ..common.fields import Grid
from ..common.source import MAX_VALUES, Source, counted
from .choosing import film_wanted
from .label_masks import holds_labels
from .sequence import Film, open_film
from .view import View, turned_size

# The highest values of cameras with 8 to 16 bits, and of 12 or 14 bits shifted to fill 16.
CEILINGS = (255, 1023, 2047, 4095, 16383, 32767, 65535, 65520, 65532)
CLIPPED_SHARE = 0.01  # of the pixels in a mean; fewer, such as one hot pixel, hardly move it
MOST_CLIPPED = 0.5  # of the means; beyond this the film shows the camera's limit, not the cells
SAME_SCALE = 0.02  # relative; a calibration that is typed in has two or three digits
SAME_PROFILE = 2  # times the noise; the halves of a picture that differ by more show a change


def read_film(source: Source) -> Grid:
    """A stack, averaged across the channel, or one picture: a kymograph, or a steady profile."""
    with open_film(source) as stack:
        single = len(stack.pages) == 1
        kymograph = single and bool(stack.metadata.time_axis or source.layout or source.dt)
        steady = single and not kymograph
        source.format = "TIFF kymograph" if kymograph else "TIFF stack"
        axis = _kymograph_axis(source, stack) if kymograph else source.axis
        if axis == "z":
            raise source.refusal("the gradient must lie in the picture. Give --axis x or y.")
        view = _view(source, stack, axis)
        frames = view.across if kymograph else range(len(stack.pages))
        view = replace(view, binning=math.ceil(len(frames) * len(view.along) / MAX_VALUES))
        t, t_unit = _times(source, stack, frames, kymograph)
        x, x_unit = _positions(source, stack, view)
        labels = not kymograph and holds_labels(source, stack.planes, len(frames))
        if steady and not labels:
            _require_one_profile(source, view.crop(next(stack.planes(0))))
        rho = profiles(source, stack, view, rows_apart=kymograph, labels=labels)
    if steady:
        source.note("The file is a single picture, so its profile was taken as a steady state.")
    if kymograph:
        if stack.metadata.time_axis is None and axis == "x":
            require_layout(source, rho)
        source.note(f"Read as a kymograph: each {'row' if axis == 'x' else 'column'} is a frame.")
        if not (stack.metadata.time_axis or source.layout):
            source.note("If the picture is one frame of a film, give the folder of all its frames.")
    else:
        lines, other = ("row", "y") if axis == "x" else ("column", "x")
        source.note(f"Each frame was averaged over {counted(len(view.across), lines)} of pixels.")
        if len(view.across) > len(view.along) and source.angle is None:
            source.note(f"If the gradient lies along the longer side, give --axis {other}.")
    if view.binning > 1:
        source.note(f"The film is so long that each {view.binning} pixels were averaged into one.")
    attrs = {
        "averaged": view.binning * stack.pages.shape[1] * (1 if kymograph else len(view.across)),
        "image_size": stack.size,
        "region": view.region,
        "image_axis": view.axis,
        "binning": view.binning,
        "channel": stack.channel,
    }
    if steady:
        attrs["steady"] = True
    if film := film_wanted(source):
        attrs["image_film"] = film
    return Grid({"t": t, "x": x}, {"rho": rho}, {"t": t_unit, "x": x_unit}, attrs=attrs)


def _require_one_profile(source: Source, lines: np.ndarray) -> None:
    """Refuse a single picture whose `lines` change across it, as those of a kymograph do.

    Its two halves are compared. Its even and its odd lines tell how much noise would part them.
    """

    def shape(part: np.ndarray) -> np.ndarray:
        profile = np.ma.masked_invalid(part).mean(axis=0, dtype=float)
        return profile / (profile.mean() or 1)

    if (half := len(lines) // 2) == 0:
        return
    change = np.std(shape(lines[:half]) - shape(lines[half:]))
    noise = np.std(shape(lines[::2]) - shape(lines[1::2]))
    if change > SAME_PROFILE * noise and not np.isclose(change, 0):
        raise _single_picture(source)


def _single_picture(source: Source) -> InputError:
    return source.refusal(
        "it is one picture, with no times. If it is a kymograph, give the seconds between its rows "
        "with --dt, and --layout xt if time runs across. If it is a frame of a film, give the "
        "folder of all the frames. If it shows a steady state, give the table that Fiji's Analyze "
        "> Plot Profile saves."
    )


def _view(source: Source, stack: Film, axis: str) -> View:
    """The pixels that were chosen, in the picture as it is after any turn."""
    angle = source.angle or 0.0
    width, height = turned_size(stack.size, angle)
    whole, given = (0, width, 0, height), tuple(source.region or ())
    region = x0, x1, y0, y1 = given + whole[len(given) :]
    if not (0 <= x0 < x1 <= width and 0 <= y0 < y1 <= height) or any(edge % 1 for edge in given):
        raise source.refusal(
            f"the region {' '.join(map(str, given))} is not a part of the picture. Give --region "
            f"X0 X1 Y0 Y1 in whole pixels, where the whole is {' '.join(map(str, whole))}."
        )
    view = View(tuple(map(int, region)), axis, angle=angle)
    if angle:
        sides = [stack.metadata.pixel.get(name) or 1.0 for name in "xy"]
        if "y" in stack.metadata.pixel and not np.isclose(sides[0], sides[1], SAME_SCALE, 0):
            raise source.refusal("its pixels are not square. Rescale it in Fiji before --angle.")
        if (view := view.without_corners(stack.size)).region[0] == view.region[1]:
            raise source.refusal("the region lies beside the turned picture. Move it inwards.")
        source.note(
            f"The gradient was taken to lie at {angle:g}° clockwise from the rows. Turned by that, "
            f"the picture has {width} × {height} pixels, in which --region counts."
        )
    if given or angle:
        kept = int(np.isfinite(view.crop(np.zeros(stack.size[::-1], np.uint8))).sum())
        among = stack.size[0] * stack.size[1]
        choice = f"The region {' '.join(map(str, given))}" if given else f"The angle of {angle:g}°"
        source.leave_out(choice, min(kept, among), among, "pixel")
    return view


def _kymograph_axis(source: Source, stack: Film) -> str:
    """The picture's axis that is not time."""
    stated = {"y": "tx", "x": "xt"}.get(stack.metadata.time_axis or "")
    if stated and source.layout not in (None, stated):
        raise source.refusal(
            f"its {stack.metadata.time_axis} axis is in a unit of time. Leave out --layout."
        )
    return "y" if (stated or source.layout) == "xt" or (not stated and source.axis == "y") else "x"


def _times(source: Source, stack: Film, frames: range, kymograph: bool) -> tuple[np.ndarray, str]:
    held = np.ones(frames.stop, bool) if kymograph else stack.held
    stated = stack.metadata.times(stack.channel - 1, held)
    if stated is not None and source.dt is None:
        return stated[frames.start :], "s"
    if stated is not None and source.dt is not None and stated.size > 1:
        step = np.median(np.diff(stated))
        if not np.isclose(step, source.dt, SAME_SCALE, 0):
            source.note(f"The given frame interval replaces the file's {step:g} s.")
    if kymograph and source.dt is None:
        raise _single_picture(source)
    return np.array(frames, float), "frame"


def _positions(source: Source, stack: Film, view: View) -> tuple[np.ndarray, str]:
    """The pixels' centres, from the edge of the whole picture."""
    centres = view.binned(np.array(view.along) + 0.5)
    stated = stack.metadata.pixel.get(view.axis)
    if source.pixel_size is None:
        return (centres * stated, "µm") if stated else (centres, "pixel")
    # Programs write a size of exactly 1 where they know none.
    if stated and stated != 1 and not np.isclose(stated, source.pixel_size, SAME_SCALE, 0):
        raise source.refusal(
            f"its pixels are already calibrated, at {stated:g} µm. Leave out --pixel-size, or "
            "correct the file in Fiji with Image > Properties."
        )
    return centres, "pixel"


def profiles(
    source: Source, stack: Film, view: View, *, rows_apart: bool = False, labels: bool = False
) -> np.ndarray:
    """Mean grey values indexed [frame, position], with NaN where the camera was saturated.

    With `rows_apart`, each line across the view is a frame, and not a part of one mean. With
    `labels`, each pixel counts as 1 if it lies in an object.
    """
    curve = None if labels else stack.grey.curve
    frames, lines = len(stack.pages), len(view.across) if rows_apart else 1
    shape = (frames, lines, len(view.along) // view.binning)
    means: np.ndarray = np.full(shape, np.nan)
    clipped: np.ndarray = np.zeros(shape, np.float32)
    lit: np.ndarray = np.zeros((frames, lines), bool)
    top, at_top, under_top = -np.inf, 0, 0
    mask = True  # so far, the pixels are 0 or `top`, and nothing between
    has_zero = False
    for k in progress.counted(range(frames), f"Reading {source.path.name}"):
        total, count = np.zeros((2, lines, len(view.along)))
        for plane in stack.planes(k):
            pixels = view.crop(plane > 0 if labels else plane).reshape(lines, -1, len(view.along))
            # Registration leaves NaN at the edges, and so does a turn.
            known: np.ndarray | bool = True
            if pixels.dtype.kind == "f":
                known = ~np.isnan(pixels)
                count += np.sum(known, axis=1)
                pixels = np.where(known, pixels, 0)
            else:
                count += pixels.shape[1]
            values = pixels if curve is None else curve[pixels.astype(int)]
            total += values.sum(axis=1, dtype=float, where=known)
            lit[k] |= pixels.any(axis=(1, 2))
            if (highest := float(pixels.max())) > top:
                mask &= top <= 0
                top, at_top, under_top = highest, 0, 0
                if clipped.any():
                    clipped[:] = 0
            mask = mask and bool(((pixels == 0) | (pixels == top)).all())
            has_zero = has_zero or (mask and bool(np.any(pixels == 0, where=known)))
            if highest == top and top in CEILINGS:
                hits = (pixels == top).sum(axis=1)
                clipped[k] += view.binned(hits) / (pixels.shape[1] * stack.pages.shape[1])
                at_top += int(hits.sum())
                under_top += int(np.count_nonzero(pixels == top - 1))
        means[k] = view.binned(total / np.where(count, count, np.nan))
    means, clipped = (values.reshape(frames * lines, -1) for values in (means, clipped))
    if curve is not None and np.isnan(means[stack.held.repeat(lines)]).any():
        source.note("A mean is missing where ImageJ's curve has no value for one of its pixels.")
    if labels:
        return means
    if mask and lit.any() and has_zero:
        source.note("The film is a mask of two values, so its means show the area that is covered.")
    # A film's brightest value may be a ceiling by chance. Clipping piles the pixels up there.
    elif at_top > max(under_top, 1) or top == stack.grey.highest_possible:
        _leave_out_saturated(source, means, clipped, at_top, top)
    if (blank := ~lit.ravel() & np.isfinite(means).any(axis=1)).any() and lit.any():
        source.note(f"{counted(blank.sum(), 'frame')} with no light at all counted as missing.")
        means[blank] = np.nan
    return means


def _leave_out_saturated(
    source: Source, means: np.ndarray, clipped: np.ndarray, pixels: int, ceiling: float
) -> None:
    spoilt = clipped > CLIPPED_SHARE
    if spoilt.mean() > MOST_CLIPPED:
        raise source.refusal(
            f"{spoilt.mean():.0%} of its profile is saturated at {ceiling:g}. Record again with "
            "less light, or choose a part that is not saturated with --region."
        )
    means[spoilt] = np.nan
    source.note(
        f"{counted(pixels, 'pixel')} saturated at {ceiling:g}. A mean in which over "
        f"{CLIPPED_SHARE:.0%} are saturated was left out: {spoilt.sum():,} of {spoilt.size:,}."
    )
