"""TIFF stacks and kymographs, and the dark frames and flat fields that go with them."""

import tracemalloc

import numpy as np
import pytest
import tifffile
from films import CENTRES, FRAMES, MEANS, imagej, notes, ome
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from chemo_lab.io import read_experiment, read_reference, write_film
from chemo_lab.io.films import film
from chemo_utils import InputError

CALIBRATED = {
    "ImageJ": imagej(unit="micron", finterval=30),
    "ImageJ's escaped µ": imagej(unit="\\u00B5m", finterval=30),
    "ImageJ in mm and min": imagej((250, 250), unit="mm", finterval=0.5, tunit="min"),
    "ImageJ's slices": imagej(axes="ZYX", unit="um", finterval=30, fps=7),
    "ImageJ above 4 GB": imagej(unit="um", finterval=30) | {"truncate": True, "byteorder": ">"},
    "OME": ome(PhysicalSizeX=4, TimeIncrement=30) | {"compression": "zlib", "bigtiff": True},
    "OME in nm and ms": ome(
        PhysicalSizeX=4000, PhysicalSizeXUnit="nm", TimeIncrement=3e4, TimeIncrementUnit="ms"
    ),
}


@pytest.mark.parametrize("name", CALIBRATED)
def test_calibrated_stacks(save, name):
    data = read_experiment(save(FRAMES, **CALIBRATED[name]))
    assert_allclose(data.rho, MEANS)
    assert_allclose(data.t, 30 * np.arange(9))
    assert_allclose(data.x, 4 * CENTRES)
    assert (data.attrs["x_unit"], data.attrs["t_unit"], data.attrs["averaged"]) == ("µm", "s", 6)


def test_the_time_of_each_plane_comes_before_the_nominal_interval(save):
    stamps = np.cumsum(np.arange(1.0, 10))
    path = save(FRAMES, **ome(TimeIncrement=1, Plane={"DeltaT": stamps.tolist()}))
    assert_allclose(read_experiment(path).t, stamps - 1)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"metadata": None, "resolution": (72, 72), "resolutionunit": "inch"},
        {"imagej": True},  # which calls the frames channels
        imagej((72, 72), unit="inch", fps=7),
        {"tile": (16, 16)},
    ],
)
def test_stacks_without_calibration(save, options):
    path = save(FRAMES, **options)
    assert [read_experiment(path).attrs[f"{k}_unit"] for k in "xt"] == ["pixel", "frame"]
    data = read_experiment(path, dt=2, pixel_size=3)
    assert_allclose(data.rho, MEANS)
    assert_allclose([data.t[1], data.x[1]], [2, 4.5])


def test_pages_saved_one_at_a_time_or_with_lzw(tmp_path):
    for frame in FRAMES:
        tifffile.imwrite(tmp_path / "a.tif", frame, append=True)
    first, *rest = map(Image.fromarray, FRAMES)
    first.save(tmp_path / "b.tif", save_all=True, append_images=rest, compression="tiff_lzw")
    first.save(tmp_path / "c.tif", save_all=True, append_images=rest, compression="packbits")
    for path in tmp_path.iterdir():
        assert_allclose(read_experiment(path).rho, MEANS)


def test_a_written_film_is_never_calibrated_twice(tmp_path):
    write_film(FRAMES, path := tmp_path / "film.tif", dt=5, pixel_size=0.65)
    assert_allclose(read_experiment(path).x, 0.65 * CENTRES)
    assert_allclose(read_experiment(path, pixel_size=0.65).x, 0.65 * CENTRES)
    with pytest.raises(InputError, match=r"already calibrated, at 0\.65"):
        read_experiment(path, pixel_size=2)
    data = read_experiment(path, dt=2)
    assert data.t[1] == 2 and "replaces the file's 5 s" in notes(data)


def test_region_and_axis(save):
    path = save(FRAMES, **imagej((0.25, 0.5), unit="um"))
    data = read_experiment(path, region=(5, 15, 1, 4))
    assert_allclose(data.rho, FRAMES[:, 1:4, 5:15].mean(axis=1))
    assert_allclose(data.x, 4 * CENTRES[5:15])
    data = read_experiment(path, region=(5, 15), axis="y")
    assert_allclose(data.rho, FRAMES[:, :, 5:15].mean(axis=2))
    assert_allclose(data.x, 2 * CENTRES[:6])
    for region in [(5, 21), (5, 5), (-1, 9), (0, 9, 4, 2), (1, 2, 3), (0.5, 9)]:
        with pytest.raises(InputError, match="X0 X1 Y0 Y1"):
            read_experiment(path, region=region)


def test_channels_and_slices(save):
    both = np.stack([FRAMES // 2, FRAMES], axis=1)
    deep = np.stack([both - 7, both + 7], axis=1)
    named = save(both, "a.tif", **ome(axes="TCYX", Channel={"Name": ["phase", "GFP"]}))
    with pytest.raises(InputError, match=r"--channel: 1 \('phase'\), 2 \('GFP'\)"):
        read_experiment(named)
    with pytest.raises(InputError, match="none is '0'"):
        read_experiment(named, channel=0)
    assert_allclose(read_experiment(named, channel="gfp").rho, MEANS)
    for path in [
        save(deep, "b.tif", **imagej(axes="TZCYX")),
        save(both.swapaxes(0, 1), "c.tif", **ome(axes="CTYX")),
        save(both, "d.tif"),
    ]:
        assert_allclose(read_experiment(path, channel=2).rho, MEANS)


def test_colour(save):
    grey = (FRAMES // 16).astype("uint8")
    path = save(np.stack([grey // 2, grey, grey // 3], axis=-1), photometric="rgb")
    with pytest.raises(InputError, match=r"colour image.*'green'"):
        read_experiment(path)
    assert_allclose(read_experiment(path, channel="green").rho, grey.mean(axis=1))
    for colours in ([grey] * 3, [0 * grey, grey, 0 * grey]):
        data = read_experiment(save(np.stack(colours, axis=-1), photometric="rgb"))
        assert_allclose(data.rho, grey.mean(axis=1))
        assert "colour image" in notes(data)


@pytest.mark.parametrize(("ceiling", "kind"), [(4095, "uint16"), (65535, "uint16"), (4095, "f4")])
def test_saturated_means_are_missing(save, ceiling, kind):
    frames = FRAMES.astype(kind)
    frames[4, :3, 7] = ceiling
    data = read_experiment(save(frames))
    assert np.argwhere(data.rho.isnull().values).tolist() == [[4, 7]]
    assert f"3 pixels saturated at {ceiling}" in notes(data)
    frames[:, :, 5:] = ceiling
    with pytest.raises(InputError, match=r"75% of its profile is saturated"):
        read_experiment(save(frames))


def test_one_hot_pixel_or_a_chance_ceiling_loses_nothing(save):
    tall = np.tile(FRAMES, (1, 40, 1))
    tall[:, 0, 0] = 65535
    data = read_experiment(save(tall))
    assert data.rho.notnull().all() and "9 pixels saturated" in notes(data)
    brighter_later = FRAMES.copy()
    brighter_later[0, :, 0], brighter_later[5, 0, 0] = 4095, 5000
    assert "saturated" not in notes(read_experiment(save(brighter_later)))


def test_dropped_frames_and_pixels_without_a_value(save):
    frames = FRAMES.astype("f4")
    frames[2], frames[3, 0] = 0, np.nan
    data = read_experiment(save(frames))
    assert data.rho[2].isnull().all()
    assert_allclose(data.rho[3], FRAMES[3, 1:].mean(axis=0))


def test_kymographs(save):
    picture = FRAMES[:, 0]
    down = imagej((0.25, 0.2), axes="YX", unit="um", yunit="sec")
    across = imagej((0.2, 0.25), axes="YX", unit="sec", yunit="um")
    for data in [
        read_experiment(save(picture), dt=5, pixel_size=4),
        read_experiment(save(picture.T), dt=5, pixel_size=4, layout="xt"),
        read_experiment(save(picture, **down)),
        read_experiment(save(picture.T, **across)),
        read_experiment(save(picture[:, None], **imagej(unit="um", finterval=5))),
    ]:
        assert_array_equal(data.rho, picture)
        assert_allclose([data.t[1], data.x[1]], [5, 6])


@pytest.mark.parametrize("options", [imagej(), imagej() | {"truncate": True}, ome(), {}])
def test_a_film_that_was_cut_short_is_refused(save, options):
    path = save(FRAMES, **options)
    path.write_bytes(path.read_bytes()[:1500])
    with pytest.raises(InputError, match="incomplete"):
        read_experiment(path, dt=1, pixel_size=1)


def test_several_films_in_one_file_are_refused(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as file:
        file.write(FRAMES, metadata={"axes": "TYX"})
        file.write(FRAMES, metadata={"axes": "TYX"})
    with pytest.raises(InputError, match="2 separate films"):
        read_experiment(tmp_path / "a.tif")


def test_an_ome_film_that_goes_on_in_a_second_file(save):
    parts = "".join(
        f'<TiffData FirstT="{first}" IFD="0" PlaneCount="{count}">'
        f'<UUID FileName="{name}.tif">urn:uuid:{name}</UUID></TiffData>'
        for name, first, count in (("a", 0, 5), ("b", 5, 4))
    )
    for name, frames in (("b", FRAMES[5:]), ("a", FRAMES[:5])):
        description = (
            f'<?xml version="1.0"?><OME UUID="urn:uuid:{name}"><Image><Pixels Type="uint16" '
            'DimensionOrder="XYCZT" SizeX="20" SizeY="6" SizeC="1" SizeZ="1" SizeT="9">'
            f"{parts}</Pixels></Image></OME>"
        )
        path = save(frames, f"{name}.tif", description=description, metadata=None, photometric=1)
    assert_allclose(read_experiment(path).rho, MEANS)
    path.with_name("b.tif").unlink()
    assert_allclose(read_experiment(path).rho, np.r_[MEANS[:5], np.nan * MEANS[5:]])


def test_entities_in_ome_xml_are_not_expanded(save):
    description = '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><OME>&b;</OME>'
    with pytest.raises(InputError, match="entities"):
        read_experiment(save(FRAMES, description=description, metadata=None))


def test_only_one_frame_is_in_memory(save):
    path = save(np.ones((60, 500, 200), "uint16"), **imagej())
    read_experiment(path)
    tracemalloc.start()
    read_experiment(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 8


def test_a_very_long_film_is_binned_and_so_is_its_flat_field(save, monkeypatch):
    monkeypatch.setattr(film, "MAX_VALUES", 70)
    data = read_experiment(save(FRAMES))
    assert_allclose(data.rho, MEANS[:, :18].reshape(9, 6, 3).mean(axis=2))
    assert_allclose(data.x, 1.5 + 3 * np.arange(6))
    assert_allclose(read_reference(save(FRAMES[0], "flat.tif"), data), data.rho[0])


def test_a_reference_lies_on_the_pixels_of_the_film(save, tmp_path):
    both = np.stack([FRAMES // 2, FRAMES], axis=1)
    path = save(both, **imagej(axes="TCYX", unit="um"))
    data = read_experiment(path, region=(5, 15, 1, 4), channel=2)
    assert_allclose(read_reference(path, data), data.rho.mean("t"))
    np.save(tmp_path / "a.npy", FRAMES[0])
    np.savetxt(tmp_path / "b.txt", FRAMES[0], delimiter="\t")
    np.savetxt(tmp_path / "c.txt", FRAMES[0, 1:4].mean(axis=0))
    table = np.c_[data.x / 1000, data.rho[0]]
    np.savetxt(tmp_path / "d.csv", table, delimiter=",", header="x (mm),value")
    for name in [save(FRAMES[0], "e.tif").name, "a.npy", "b.txt", "c.txt", "d.csv"]:
        assert_allclose(read_reference(tmp_path / name, data), data.rho[0])
    with pytest.raises(InputError, match="20 × 5 pixels, but the recording has 20 × 6"):
        read_reference(save(FRAMES[0, :5], "small.tif"), data)
    with pytest.raises(InputError, match="saturated at 2 of 10"):
        read_reference(save(np.where(CENTRES < 7, 65535, FRAMES[0]), "bright.tif"), data)


def test_micro_manager_counts_pixels_per_centimetre_and_stamps_each_page(tmp_path):
    stamps = np.cumsum(np.arange(1.0, 10))
    description = "ImageJ=1.51\nimages=9\nframes=9\nunit=um\nfinterval=0.001\n"
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for k, frame in enumerate(FRAMES):
            file.write(
                frame,
                description=None if k else description,
                metadata=None,
                resolution=(2500, 2500),
                resolutionunit="centimeter",
                extratags=[(51123, "s", 0, f'{{"ElapsedTime-ms": {1000 * stamps[k]}}}')],
            )
    data = read_experiment(tmp_path / "a.tif")
    assert_allclose(data.rho, MEANS)
    assert_allclose(data.x, 4 * CENTRES)
    assert_allclose(data.t, stamps - 1)


def test_a_mask_is_not_saturated(save):
    mask = 255 * (FRAMES > 1500).astype("uint8")
    assert_allclose(read_experiment(save(mask)).rho, mask.mean(axis=1))
    mask[0, 0, 0] = 100
    for overexposed in (mask, np.full_like(mask, 255)):
        with pytest.raises(InputError, match="saturated"):
            read_experiment(save(overexposed))
