"""Each form of a raster gives the clean file's map."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.enums import ColorInterp
from rasterio.warp import calculate_default_transform, reproject, transform_bounds, transform_geom

from helpers import CUBE, GRID, TRUTH, UTM, Log, box, cluster, map_of, read, write
from srusc import Source, SruscError
from srusc.core.read.source import Shapes

HOLE = np.zeros(TRUTH.shape, bool)
HOLE[4:9, 3:8] = HOLE[:, 0] = True


def test_the_clean_map_is_the_truth(clean_map):
    assert np.array_equal(clean_map, TRUTH)


@pytest.mark.parametrize(
    ("dtype", "profile"),
    [
        *((dtype, {}) for dtype in ("int16", "uint32", "int32", "int64", "float32", "float64")),
        ("uint16", {"interleave": "band", "endianness": "big", "compress": "lzw"}),
        ("uint16", {"tiled": True, "blockxsize": 16, "blockysize": 16}),
        ("uint16", {"driver": "HFA"}),
        ("uint16", {"driver": "ENVI", "interleave": "bip"}),
    ],
)
def test_types_and_layouts(clean_map, dtype, profile):
    assert np.array_equal(map_of(write("in.img", CUBE.astype(dtype), **profile)), clean_map)


def test_a_large_offset_loses_no_precision(clean_map):
    assert np.array_equal(map_of(write("in.tif", CUBE + 1e13)), clean_map)


def test_scale_and_offset_give_real_units(clean_map):
    scales, offsets = np.array([1, 2, 0.5, 1, 4, 1]), np.array([0, -100, 50, 0, 0, 7.0])
    path = write("in.tif", (CUBE - offsets[:, None, None]) / scales[:, None, None])
    with rasterio.open(path, "r+") as dataset:
        dataset.scales, dataset.offsets = scales.tolist(), offsets.tolist()
    means = cluster(path).summary["clusters"][0]["mean"]
    assert np.array_equal(read("map.tif"), clean_map)
    np.testing.assert_allclose(means, CUBE[:, TRUTH == 1].mean(axis=1), atol=5)


@pytest.mark.parametrize(
    ("dtype", "fill", "declared"),
    [
        ("uint16", 65535, True),
        ("int16", -32768, True),
        ("uint32", 2**32 - 1, True),
        ("float32", -9999.9, True),
        ("float32", np.finfo("f4").min, True),
        ("float64", np.finfo("f8").min, True),
        *(("float32", fill, False) for fill in (np.nan, np.inf, -np.inf, np.finfo("f4").min, 9.96921e36, 1e20)),
        ("float64", np.finfo("f8").max, False),
    ],
)
def test_fill_values(clean_map, dtype, fill, declared):
    values = CUBE.astype(dtype)
    values[:, HOLE] = fill
    assert np.array_equal(map_of(write("in.tif", values, nodata=fill if declared else None)), clean_map * ~HOLE)


def test_nodata_and_type_may_differ_by_band(clean_map):
    bands = ""
    for number, (dtype, name, fill) in enumerate([("int16", "Int16", -5), ("float32", "Float32", 9000)] * 3, 1):
        write(f"{number}.tif", np.where(HOLE, fill, CUBE[number - 1].astype(int)).astype(dtype))
        bands += (
            f'<VRTRasterBand dataType="{name}" band="{number}"><NoDataValue>{fill}</NoDataValue><SimpleSource>'
            f'<SourceFilename relativeToVRT="1">{number}.tif</SourceFilename></SimpleSource></VRTRasterBand>'
        )
    Path("in.vrt").write_text(f'<VRTDataset rasterXSize="30" rasterYSize="24">{bands}</VRTDataset>')
    assert np.array_equal(map_of("in.vrt"), clean_map * ~HOLE)
    with pytest.raises(SruscError, match="also an input"):
        cluster("in.vrt", "3.tif")


def test_mask_and_alpha_bands(clean_map):
    with rasterio.open(write("mask.tif", CUBE * ~HOLE), "r+") as dataset:
        dataset.write_mask(~HOLE)
    with rasterio.open(
        write("alpha.tif", np.concatenate([CUBE, [np.uint16(255) * ~HOLE]]).astype("u2")), "r+"
    ) as dataset:
        dataset.colorinterp = [*dataset.colorinterp[:6], ColorInterp.alpha]
    for path in ("mask.tif", "alpha.tif"):
        assert len(cluster(path).summary["bands"]) == 6
        assert np.array_equal(read("map.tif"), clean_map * ~HOLE)


def test_infrared_that_gdal_calls_alpha_is_data():
    path = write("in.tif", (CUBE[:4] // 16).astype(np.uint8))
    with rasterio.open(path) as dataset:
        assert dataset.colorinterp[3] == ColorInterp.alpha
    assert len(cluster(path).summary["bands"]) == 4


@pytest.mark.parametrize("fill", [0, -9999])
def test_an_undeclared_collar_gives_the_map_of_a_declared_one(clean_map, fill):
    path = write("in.tif", np.pad(CUBE.astype(np.int16), ((0, 0), (3, 3), (5, 2)), constant_values=fill))
    for source in (path, Source(path, nodata=fill)):
        log = Log()
        assert np.array_equal(map_of(source, progress=log), np.pad(clean_map, ((3, 3), (5, 2))))
        assert not log.warnings
    assert f"NODATA={fill}" in cluster(Source(path, as_is=True)).summary["warnings"][0]
    assert read("map.tif").all()


def test_useless_bands_are_dropped_and_named(clean_map):
    noise = np.random.default_rng(0).uniform(0, 1e5, TRUTH.shape)
    values = np.concatenate([CUBE, [noise, noise * 0 + 7], [noise * np.nan] * 7])
    log = Log()
    result = cluster(write("in.tif", values, tags=[{"bbl": 1}] * 6 + [{"bbl": "0.0"}]), progress=log, report="r.html")
    assert np.array_equal(read("map.tif"), clean_map)
    assert [band["reason"] for band in result.summary["dropped_bands"]] == ["flagged bad", "constant"] + ["empty"] * 7
    assert {"Dropped bands (flagged bad): 7", "Dropped bands (constant): 8"} <= set(log.messages)
    assert "flagged bad" in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("repeats", [1, 8])
def test_a_pixel_with_half_of_its_bands_is_labelled_from_them(clean_map, repeats):
    """No pixel is whole, and smoothing is off, so every label comes from the bands left."""
    values = np.tile(CUBE, (repeats, 1, 1))
    order = np.random.default_rng(0).random(values.shape).argsort(axis=0)
    values[order < np.where(HOLE, 3 * repeats + 1, 1 + np.arange(30) % 3 * (3 * repeats - 1) // 2)] = 0
    labels = map_of(Source(write("in.tif", values, nodata=0), min_bands=3 * repeats), options={"smoothing": "off"})
    assert np.array_equal(labels, clean_map * ~HOLE)


def test_bands_choose_a_subset(clean_map):
    noise = np.random.default_rng(0).integers(0, 60_000, (1, *TRUTH.shape), np.uint16)
    assert np.array_equal(map_of(Source(write("in.tif", np.concatenate([noise, CUBE])), bands=range(2, 8))), clean_map)


def test_extra_inputs_at_other_resolutions_and_crss(clean_map):
    first = write("first.tif", np.ones_like(CUBE[0]))  # constant, so the map must come from the others
    fine = CUBE.repeat(6, axis=1).repeat(6, axis=2)
    fine_grid = GRID * Affine.scale(1 / 6)
    transform, width, height = calculate_default_transform(
        UTM, "EPSG:4326", 180, 144, 500_000, 5_799_760, 500_300, 5_800_000
    )
    warped = np.zeros((6, height, width), np.uint16)
    reproject(fine, warped, src_transform=fine_grid, src_crs=UTM, dst_transform=transform, dst_crs="EPSG:4326")
    for extra in (
        write("fine.tif", fine, transform=fine_grid),
        write("coarse.tif", CUBE[:, ::2, ::2], transform=GRID * Affine.scale(2)),
        write("degrees.tif", warped, transform=transform, crs="EPSG:4326", nodata=0),
    ):
        assert np.array_equal(map_of(Source(first, extra=[extra]), block_size=7), clean_map), extra


def test_an_extra_input_is_missing_beyond_its_edge(clean_map):
    source = Source(write("a.tif", CUBE[:2]), extra=[write("b.tif", CUBE[2:, :20])])
    assert np.array_equal(map_of(source), clean_map * (np.arange(24) < 20)[:, None])


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
def test_extent_crops_on_the_grid(clean_map, crs):
    wide = np.pad(CUBE, ((0, 0), (4, 4), (6, 6)), constant_values=9000)
    path = write("in.tif", wide, transform=GRID * Affine.translation(-6, -4))
    extent = transform_bounds(UTM, crs, 500_000, 5_799_760, 500_300, 5_800_000)
    assert np.array_equal(map_of(Source(path, extent=extent, extent_crs=crs)), clean_map)
    with rasterio.open("map.tif") as dataset:
        assert dataset.transform == GRID


def test_an_extent_of_the_whole_world_keeps_everything(clean_map):
    assert np.array_equal(
        map_of(Source(write("in.tif", CUBE), extent=(-180, -90, 180, 90), extent_crs="EPSG:4326")), clean_map
    )


def test_what_is_masked_is_neither_fitted_nor_labelled(clean_map):
    path = write("in.tif", np.where(HOLE, 60_000, CUBE).astype(np.uint16))
    ring = {"type": "Polygon", "coordinates": box(1, -5, 40, 30)["coordinates"] + box(3, 4, 8, 9)["coordinates"]}
    fine = write("mask.tif", (~HOLE).astype(np.uint8).repeat(2, 0).repeat(2, 1), transform=GRID * Affine.scale(0.5))
    for choice in ({"mask": Shapes([transform_geom(UTM, "EPSG:4326", ring)], "EPSG:4326")}, {"mask_raster": fine}):
        assert np.array_equal(map_of(Source(path, **choice)), clean_map * ~HOLE)


def test_subdatasets(clean_map):
    rgb = (CUBE[:3] // 16).astype(np.uint8)
    write("in.gpkg", rgb, driver="GPKG", raster_table="one", tile_format="PNG")
    write("in.gpkg", rgb[::-1], driver="GPKG", raster_table="two", append_subdataset="YES")
    with pytest.raises(SruscError, match=r"2 sub-datasets.*GPKG:in\.gpkg:one"):
        cluster("in.gpkg")
    assert np.array_equal(map_of("GPKG:in.gpkg:one"), clean_map)


def test_awkward_paths(clean_map):
    folder = Path("données 地図 & [x] 'q'")
    folder.mkdir()
    assert np.array_equal(map_of(write(folder / "снимок 1.tif", CUBE), folder / "carte é.tif"), clean_map)


ENVI_HEADER = """ENVI
description = {caf\xe9}
samples = 30
lines   = 24
bands   = 7
header offset = 16
data type = 2
interleave = bil
byte order = 1
; bbl = {0, 0, 0, 0, 0, 0, 0}
Data Ignore Value = -9999
wavelength units = Micrometers
band names = {bleu, vert, rouge, r\xe9d, e, f, g}
wavelength = {0.4, 0.5, 0.6,
 0.7, 0.8, 0.9, 1.0}
BBL = {
 1, 1.0, 1, 1,
 1, 1, 0.000e+00}
"""


def write_envi(header):
    noise = np.random.default_rng(0).integers(0, 30_000, (1, *TRUTH.shape))
    values = np.where(HOLE, -9999, np.concatenate([CUBE, noise])).astype(">i2")
    Path("cube").write_bytes(bytes(16) + values.transpose(1, 0, 2).tobytes())
    Path("cube.hdr").write_bytes(header)


@pytest.mark.parametrize(
    ("encoding", "newline", "name"),
    [("utf-8", "\n", "cube"), ("cp1252", "\r\n", "cube.hdr"), ("utf-8-sig", "\n", "cube"), ("utf-16", "\r\n", "cube")],
)
def test_envi_header_quirks(clean_map, encoding, newline, name):
    write_envi(ENVI_HEADER.replace("\n", newline).encode(encoding))
    summary = cluster(name).summary
    assert np.array_equal(read("map.tif"), clean_map * ~HOLE)
    assert [band["wavelength_nm"] for band in summary["bands"]] == pytest.approx([400, 500, 600, 700, 800, 900])
    assert summary["bands"][3]["name"] == "réd"


def test_envi_files_that_gdal_cannot_read_rightly_are_refused():
    write_envi(ENVI_HEADER.replace("samples", "columns").encode())
    with pytest.raises(SruscError, match="Save the header as"):
        cluster("cube")
    write_envi(ENVI_HEADER.replace("1, 1.0, 1, 1,", "1,").encode())
    with pytest.raises(SruscError, match="bad-band list"):
        cluster("cube")
    write_envi(ENVI_HEADER.encode())
    Path("cube").write_bytes(Path("cube").read_bytes()[:-100])
    with pytest.raises(SruscError, match="truncated"):
        cluster("cube")


def test_one_file_a_band_gives_the_stacked_map(shared):
    first, *others = sorted((shared / "rasters/landsat5_bands").iterdir())
    stacked = map_of(shared / "scenes/landsat5/image.tif", n_clusters=4)
    assert np.array_equal(map_of(Source(first, extra=others), n_clusters=4), stacked)


@pytest.mark.parametrize(
    "name", ["landsat7_collar.tif", "enmap_with_gaps.tif", "envi/emit20250324t221005_jpl_unmix_ex"]
)
def test_real_untidy_files(shared, name):
    result = cluster(shared / "rasters" / name)
    with rasterio.open(shared / "rasters" / name) as dataset:
        present = dataset.read([band["number"] for band in result.summary["bands"]]) != dataset.nodata
    assert result.cluster_count == 3
    assert np.array_equal(read("map.tif") > 0, present.mean(axis=0) >= 0.5)
    assert bool(result.summary["dropped_bands"]) == (name != "landsat7_collar.tif")
