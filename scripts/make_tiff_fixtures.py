"""Writes the TIFFs of fixtures/misread with the programs that users write them with, and tiff.npz with what each holds.

Needs numpy, tifffile, imagecodecs and Pillow, and tiffcp and gdal_translate on the PATH.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

folder = Path(__file__).resolve().parent.parent / "fixtures" / "misread"
folder.mkdir(exist_ok=True)
os.chdir(folder)
scratch = tempfile.TemporaryDirectory()
source = f"{scratch.name}/source.tif"
expected = {}
GRAY = {"photometric": "minisblack"}
TILES = "-co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=16"


def counted(shape, dtype="u1"):
    return (37 * np.arange(np.prod(shape)) % 101).reshape(shape).astype(dtype)


def write(name, values, holds=None, **options):
    tifffile.imwrite(f"{name}.tif", values, **options)
    expected[name] = values if holds is None else holds


def derive(name, command, values, holds=None, **options):
    """Writes `values` with tifffile, and runs `command` on that file, which is $ in it."""
    tifffile.imwrite(source, values, **options)
    subprocess.run([*command.replace("$", source).split(), f"{name}.tif"], check=True)
    expected[name] = values if holds is None else holds


def descriptions():
    x = counted((3, 4, 5))
    twice = np.concatenate([x, x])
    derive("stale-shape", "tiffcp -p contig $", x, x.transpose(1, 2, 0), photometric="rgb", planarconfig="separate")
    derive("shaped-too-few", "tiffcp $,0,1", x, x[:2], **GRAY)
    derive("shaped-one-page", "tiffcp $,0", x, x[0], **GRAY)
    derive("imagej-too-few", "tiffcp $,0,1", x, x[:2], imagej=True)
    derive("imagej-one-page", "tiffcp $,0", x, x[0], imagej=True)
    derive("imagej-too-many", "tiffcp $ $", x, twice, imagej=True)
    derive("ome-too-few", "tiffcp $,0,1", x, x[:2], ome=True, **GRAY)
    derive("ome-too-many", "tiffcp $ $", x, twice, ome=True, **GRAY)
    write("shaped-lone", x, truncate=True, **GRAY)


def appended():
    x = counted((3, 2, 4, 5))
    cases = {"frames": (x[:, 0], x[:, 0]), "volumes": (x, x), "batches": ([x[0], x[1, 0]], x.reshape(6, 4, 5)[:3])}
    for name, (parts, whole) in cases.items():
        Path(f"appended-{name}.tif").unlink(missing_ok=True)
        for part in parts:
            write(f"appended-{name}", part, whole, append=True, **GRAY)
    with tifffile.TiffWriter("ome-positions.tif", ome=True) as file:
        for position in x:
            file.write(position, **GRAY)
    expected["ome-positions"] = x[0]


def codecs():
    expected["lzma-delta"] = counted((6, 7))
    Image.fromarray(expected["lzma-delta"]).save("lzma-delta.tif", compression="lzma")
    derive("lzma-predictor", "tiffcp -c lzma:2:p9 -r 4 $", counted((6, 7, 3), "u2"), photometric="rgb")

    bands = {"planarconfig": "contig", "metadata": None, **GRAY}
    x = counted((18, 20, 3), "f4")
    x[1, 2, 1] = x[3, 4] = x[:16, 16:, 0] = x[16:, :16, :2] = x[16:, 16:] = np.nan
    derive("lerc-nan", f"gdal_translate -q -co COMPRESS=LERC_ZSTD {TILES} $", x, **bands)
    x = counted((6, 7, 4))
    x[..., 3] = 255
    x[1, 2] = 0
    derive("lerc-alpha", "gdal_translate -q -co COMPRESS=LERC -co BLOCKYSIZE=2 $", x, photometric="rgb")

    derive("jpeg-bands", "gdal_translate -q -co COMPRESS=JPEG -co PHOTOMETRIC=MINISBLACK $", counted((8, 9, 3)), **bands)
    subprocess.run(["tiffcp", "-c", "none", "jpeg-bands.tif", source], check=True)
    expected["jpeg-bands"] = tifffile.imread(source)


def gdal_fields():
    def no_data(text, once=False):
        return {"extratags": [(42113, "s", 0, text, once)], **GRAY}

    x = counted((3, 4, 5), "i2") - 37
    write("nodata", x, np.where(x == -37, np.nan, x), **no_data("-37"))
    x[2, 1, 1] = -37
    write("nodata-once", x, np.where(x == -37, np.nan, x), byteorder=">", **no_data("-37", True))
    for name, marker, text in [("rounded", 1e20, "1e+20"), ("lowest", np.finfo("f4").min, "-3.40282e+38")]:
        holes = np.where(x == 0, np.nan, x).astype("f4")
        write(f"nodata-{name}", np.nan_to_num(holes, nan=marker), holes, **no_data(text))
    with tifffile.TiffWriter("nodata-by-page.tif") as file:
        for page in x:
            file.write(page, metadata=None, **no_data(str(page[0, 1])))
    expected["nodata-by-page"] = np.where(x == x[:, :1, 1:2], np.nan, x)

    x = counted((18, 20, 3))
    x[:16, :16] = 7
    scales, offsets = [0.5, 1, 0.01], [0, -3, 273.15]
    items = "".join(
        f'<Item name="{role.upper()}" sample="{band}" role="{role}">{value}</Item>'
        for role, values in [("scale", scales), ("offset", offsets)]
        for band, value in enumerate(values)
    )
    options = {"photometric": "rgb", "metadata": None, "extratags": [(42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>")]}
    y = np.where(x == 7, np.nan, x) * scales + offsets
    translate = "gdal_translate -q -a_nodata 7"
    derive("scaled-tiles", f"{translate} {TILES} -co SPARSE_OK=YES -co COMPRESS=LZW $", x, y, **options)
    derive("scaled-planes", f"{translate} -co INTERLEAVE=BAND $", x, y.transpose(2, 0, 1), **options)
    derive("masked", "gdal_translate -q -mask 1 --config GDAL_TIFF_INTERNAL_MASK YES $", counted((4, 5)), metadata=None)


for make in [descriptions, appended, codecs, gdal_fields]:
    make()
np.savez_compressed("tiff.npz", **expected)
