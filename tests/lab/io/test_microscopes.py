"""The films of Micro-Manager, NDTiff, OME and old versions of ImageJ."""

import numpy as np
import pytest
import tifffile
from films import CENTRES, FRAMES, MEANS, imagej, notes, ome
from microscopes import NO_PIXEL_SIZE, write_micromanager, write_ndtiff, write_old_imagej
from numpy.testing import assert_allclose

from chemo_lab.io import read_experiment, read_experiments, read_reference, read_signal
from chemo_utils import InputError

STAMPS = 5 * np.arange(9) + np.random.default_rng(1).uniform(0, 0.4, 9)
TIMES = STAMPS - STAMPS[0]


def pictures(position=0, pixel_size=4, frames=range(9)):
    """Each position is brighter than the one before by a count of 1."""
    shared = {
        "PixelSizeUm": pixel_size,
        "PositionIndex": position,
        "PositionName": f"Pos{position}",
    }
    return [
        (FRAMES[k] + position, shared | {"FrameIndex": k, "ElapsedTime-ms": 1000 * STAMPS[k]})
        for k in frames
    ]


def assert_is_the_film(data, *, t=TIMES, pixel_size=4, brighter=0):
    assert_allclose(data.rho, MEANS + brighter)
    assert_allclose(data.t, t)
    assert_allclose(data.x, pixel_size * CENTRES)
    assert (data.attrs["x_unit"], data.attrs["t_unit"]) == ("µm", "s")


def ome_xml(uuid, content):
    return f'<?xml version="1.0"?><OME UUID="urn:uuid:{uuid}">{content}</OME>'


def ome_image(file, pixel_size, channels=1):
    return (
        '<Image><Pixels Type="uint16" DimensionOrder="XYCZT" SizeX="20" SizeY="6" SizeZ="1" '
        f'SizeC="{channels}" SizeT="9" PhysicalSizeX="{pixel_size}" TimeIncrement="5">'
        f'<TiffData IFD="0" PlaneCount="{9 * channels}"><UUID FileName="{file}">urn:uuid:{file}'
        "</UUID></TiffData></Pixels></Image>"
    )


def pointer_to(file):
    return f'<BinaryOnly MetadataFile="{file}" UUID="urn:uuid:{file}"/>'


@pytest.fixture
def save_ome(save):
    def save_ome(frames, name, content):
        description = ome_xml(name, content)
        return save(frames, name, description=description, metadata=None, photometric=1)

    return save_ome


def test_imagej_without_a_compression_tag(tmp_path):
    description = "ImageJ=1.47v\nimages=9\nframes=9\nunit=micron\nfinterval=5\n"
    path = write_old_imagej(tmp_path / "old.tif", FRAMES, description)
    assert_is_the_film(read_experiment(path), t=5 * np.arange(9))


def test_micro_manager_with_no_pixel_size(tmp_path, save):
    description = "ImageJ=1.53c\nframes=9\nunit=um\n"
    path = tmp_path / "a_MMStack.tif"
    write_micromanager(path, pictures(pixel_size=0), description, Frames=9)
    saved_again = save(FRAMES, **imagej((NO_PIXEL_SIZE / 1e4,) * 2, unit="micron"))
    assert [read_experiment(each).attrs["x_unit"] for each in (path, saved_again)] == ["pixel"] * 2
    assert_is_the_film(read_experiment(path, pixel_size=4))


def test_micro_manager_that_was_never_closed(tmp_path):
    data = read_experiment(write_micromanager(tmp_path / "a_MMStack.tif", pictures(), Frames=24))
    assert_is_the_film(data)
    assert "9 of the 24 frames" in notes(data)


def test_micro_manager_goes_on_in_a_second_file_and_drops_a_frame(tmp_path):
    parts = {"a_MMStack.tif": [0, 1, 2, 4], "a_MMStack_1.tif": range(5, 9)}
    files = [
        write_micromanager(tmp_path / name, pictures(frames=frames), Frames=24)
        for name, frames in parts.items()
    ]
    (data,) = read_experiments(files)
    taken = np.arange(9) != 3
    assert_allclose(data.t[taken], TIMES[taken])
    assert_allclose(data.rho, np.where(taken[:, None], MEANS, np.nan))
    assert "ends after 9 of the 24 frames" in notes(data)


def test_each_file_of_several_positions_is_its_own_film(tmp_path):
    files = [tmp_path / f"a_MMStack_Pos{k}.ome.tif" for k in range(2)]
    contents = [
        ome_image(files[0].name, 4) + ome_image(files[1].name, 2),
        pointer_to(files[0].name),
    ]
    for k, (path, content) in enumerate(zip(files, contents, strict=True)):
        description = ome_xml(path.name, content)
        write_micromanager(path, pictures(k, 4 / 2**k), description, Frames=9, Positions=2)
    first, second = read_experiments(files)
    assert_is_the_film(first)
    assert_is_the_film(second, pixel_size=2, brighter=1)
    files[0].unlink()
    assert_is_the_film(read_experiment(files[1]), pixel_size=2, brighter=1)


def test_several_positions_in_one_file_are_chosen_from(tmp_path, save):
    both = [each for pair in zip(pictures(0), pictures(1), strict=True) for each in pair]
    path = write_micromanager(tmp_path / "a_MMStack.tif", both, Frames=9, Positions=2)
    with pytest.raises(InputError, match=r"2 stage positions.*film=1: 1 \('Pos0'\), 2 \('Pos1'\)"):
        read_experiment(path)
    with pytest.raises(InputError, match="none is '3'"):
        read_experiment(path, where="film=3")
    with pytest.raises(InputError, match="no columns of labels"):
        read_experiment(path, where="condition=1")
    assert_is_the_film(read_experiment(path, where="position=pos0"))
    assert_is_the_film(data := read_experiment(path, where="film=2"), brighter=1)
    assert_allclose(read_signal(path, like=data), MEANS + 1)
    assert_allclose(read_reference(path, data), MEANS.mean(axis=0) + 1)
    assert_allclose(read_reference(save(FRAMES[0]), data), MEANS[0])


def ndtiff_pictures(**axes):
    records = [{"PixelSizeUm": 4, "ElapsedTime-ms": 1000 * stamp} for stamp in STAMPS]
    ((axis, names),) = axes.items()
    return [
        (FRAMES[k] + brighter, record | {"Axes": {"time": k, axis: name}})
        for k, record in enumerate(records)
        for brighter, name in enumerate(names)
    ]


def test_ndtiff(tmp_path):
    path = tmp_path / "a_NDTiffStack.tif"
    write_ndtiff(path, ndtiff_pictures(position=["left", "right"]))
    assert_is_the_film(read_experiment(path, where="film=right"), brighter=1)
    write_ndtiff(path, ndtiff_pictures(channel=["phase", "GFP"]))
    assert_is_the_film(read_experiment(tmp_path, channel="GFP"), brighter=1)
    with pytest.raises(InputError, match=r"several channels.*NDTiff\.index"):
        read_experiment(path.rename(tmp_path / "renamed.tif"))
    write_ndtiff(path, ndtiff_pictures(channel=["GFP"]))
    (tmp_path / "NDTiff.index").unlink()
    assert_is_the_film(read_experiment(path))


@pytest.mark.parametrize("overview", [(8, 8), (6, 20), (300, 300)])
@pytest.mark.parametrize("place", [0, 1])
def test_the_film_has_the_calibration_of_its_own_ome_image(tmp_path, overview, place):
    images = [(np.ones(overview, "uint16"), {"axes": "YX", "PhysicalSizeX": 20})]
    images.insert(place, (FRAMES, {"axes": "TYX", "PhysicalSizeX": 4, "TimeIncrement": 5}))
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as file:
        for pixels, metadata in images:
            file.write(pixels, metadata=metadata)
    assert_is_the_film(read_experiment(tmp_path / "a.tif"), t=5 * np.arange(9))


def test_one_of_several_ome_films_is_chosen(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as file:
        for k, name in enumerate(["buffer", "serine"]):
            calibration = {"PhysicalSizeX": 4 + k, "TimeIncrement": 5 + k}
            file.write(FRAMES + k, metadata={"axes": "TYX", "Name": name} | calibration)
    with pytest.raises(InputError, match=r"2 separate films.*'serine'"):
        read_experiment(tmp_path / "a.tif")
    data = read_experiment(tmp_path / "a.tif", where="film=serine")
    assert_is_the_film(data, t=6 * np.arange(9), pixel_size=5, brighter=1)


@pytest.mark.parametrize("whole", [True, False])
def test_ome_positions_in_files_of_their_own(save_ome, whole):
    images = ome_image("a.tif", 4) + ome_image("b.tif", 2)
    first = save_ome(FRAMES, "a.tif", images)
    second = save_ome(FRAMES + 1, "b.tif", images if whole else pointer_to("a.tif"))
    assert_is_the_film(read_experiment(first), t=5 * np.arange(9))
    assert_is_the_film(read_experiment(second), t=5 * np.arange(9), pixel_size=2, brighter=1)


def test_a_companion_gives_the_axes_and_the_calibration(save_ome, tmp_path):
    pages = np.stack([FRAMES // 2, FRAMES], axis=1).reshape(18, 6, 20)
    path = save_ome(pages, "a.tif", pointer_to("a.companion.ome"))
    with pytest.raises(InputError, match=r"'a\.companion\.ome', which is missing"):
        read_experiment(path)
    companion = tmp_path / "a.companion.ome"
    companion.write_text(ome_xml("other", ome_image("a.tif", 4, channels=2)))
    with pytest.raises(InputError, match="another recording"):
        read_experiment(path)
    companion.write_text(ome_xml(companion.name, ome_image("a.tif", 4, channels=2)))
    assert_is_the_film(read_experiment(path, channel=2), t=5 * np.arange(9))
    with pytest.raises(InputError, match="give one of the TIFF files"):
        read_experiment(companion)


def test_ome_xml_that_is_cut_off(save):
    path = save(FRAMES, **ome(PhysicalSizeX=4))
    path.write_bytes(path.read_bytes()[:-300])
    half = ome_xml("a", ome_image("a.tif", 4))[:-50]
    for each in (path, save(FRAMES, "a.tif", description=half, metadata=None)):
        with pytest.raises(InputError, match="incomplete: the description"):
            read_experiment(each)
