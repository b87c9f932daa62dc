"""Writes fixtures/formats with each format's usual Python library, so that the tests read what those really write.

Needs numpy, scipy, h5py, hdf5plugin, netCDF4, tifffile, imagecodecs, nibabel, safetensors and ml_dtypes.
Unless a comment says otherwise, entry i of an array, counted in C order, is 37·i mod 101.
"""

import os
from pathlib import Path

import h5py
import hdf5plugin
import ml_dtypes
import netCDF4
import nibabel
import numpy as np
import safetensors.numpy
import scipy.io
import scipy.sparse
import tifffile

SHAPE = (5, 6, 7)
RING_SHAPES = [(1, 4, 2), (2, 3, 3), (3, 5, 1)]


def counted(shape=SHAPE, dtype="f8"):
    return (np.arange(np.prod(shape)) * 37 % 101).reshape(shape).astype(dtype)


def cells(arrays):
    column = np.empty((len(arrays), 1), object)
    for n, array in enumerate(arrays):
        column[n, 0] = array
    return column


def matlab_cores():
    """As MATLAB holds them, without a last size of 1."""
    return [counted(shape[:2] if shape[2] == 1 else shape) for shape in RING_SHAPES]


def matlab5():
    variables = {
        "x": counted(),
        "mask": counted() > 0,
        "s": {"note": "text", "inner": {"y": counted((3, 4), "i2")}, "z": counted((2, 2), "f4")},
        "cell": cells([counted((2, 2))]),
        "sparse": scipy.sparse.eye(3, format="csc"),
        "complex": counted((2, 2)) * 1j,
        "empty": np.zeros((0, 3)),
    }
    scipy.io.savemat("v6.mat", variables)
    scipy.io.savemat("v7.mat", variables, do_compression=True)
    scipy.io.savemat("one.mat", {"x": counted(), "row": np.arange(5), "title": "text"})
    scipy.io.savemat("ring.mat", {"cores": cells(matlab_cores())}, do_compression=True)


def matlab73():
    def put(group, name, array, kind, **options):
        dataset = group.create_dataset(name, data=array.T, **options)
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)
        return dataset

    with h5py.File("v73.mat", "w", userblock_size=512, libver="latest") as file:
        put(file, "x", counted(), "double", compression="gzip")
        put(file, "mask", (counted() > 0).astype("u1"), "logical")
        put(file, "empty", np.array([0, 3], "u8"), "double").attrs["MATLAB_empty"] = np.uint8(1)
        put(file.create_group("s"), "z", counted((2, 2), "f4"), "single")
        put(file["s"], "note", np.array([[104, 105]], "u2"), "char")
        file.create_group("sparse").attrs["MATLAB_sparse"] = np.uint64(3)
        cores = [put(file, f"#refs#/{n}", core, "double").ref for n, core in enumerate(matlab_cores())]
        put(file, "cores", np.array([cores], h5py.ref_dtype), "cell")
    with open("v73.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def hdf5():
    def with_type(file, name, datatype):
        dataset = h5py.h5d.create(file.id, name, datatype, h5py.h5s.create_simple(SHAPE))
        dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, counted(dtype="i4"))

    with h5py.File("layouts.h5", "w", libver="latest") as file:
        file["g/big"] = counted(dtype=">i2")
        file["half"] = counted(dtype="f2")
        file["bool"] = counted() > 0
        file["soft"] = h5py.SoftLink("g")
        chunked = {"data": counted(dtype="f4"), "chunks": (3, 4, 7)}
        file.create_dataset("gzip", **chunked, compression="gzip", shuffle=True, fletcher32=True)
        file.create_dataset("lzf", **chunked, compression="lzf")
        file.create_dataset("zstd", **chunked, **hdf5plugin.Zstd())
        narrow = h5py.h5t.STD_I16LE.copy()
        narrow.set_precision(12)
        narrow.set_offset(3)
        with_type(file, b"12 bits", narrow)
        bfloat16 = h5py.h5t.IEEE_F32LE.copy()
        bfloat16.set_fields(15, 7, 8, 0, 7)
        bfloat16.set_precision(16)
        bfloat16.set_size(2)
        with_type(file, b"bfloat16", bfloat16)

    with h5py.File("refused.h5", "w", libver="latest") as file:
        file["text"] = np.array([[b"a", b"b"]])
        file["complex"] = counted((2, 2)) * 1j
        file["records"] = np.zeros(3, [("a", "f4"), ("b", "i4")])
        file["link"] = h5py.ExternalLink("layouts.h5", "/")
        file["detour"] = h5py.SoftLink("/link/half")
        file.create_dataset("outside", (2, 2), "u1", external=[("layouts.h5", 0, 4)])
        view = h5py.VirtualLayout(SHAPE, "f2")
        view[:] = h5py.VirtualSource("layouts.h5", "half", SHAPE)
        file.create_virtual_dataset("virtual", view)
        file.create_dataset("zfp", data=counted(), **hdf5plugin.Zfp(reversible=True))

    # Entries of 0 are missing, and the others are to be halved and raised by 10.
    with netCDF4.Dataset("packed.nc", "w") as file:
        modes = [file.createDimension(name, size) for name, size in zip("tyx", SHAPE)]
        variable = file.createVariable("v", "i2", modes, zlib=True, fill_value=0)
        variable[:] = counted()
        variable.setncatts({"scale_factor": 0.5, "add_offset": 10.0})


def tiff():
    gray, rgb = {"photometric": "minisblack"}, {"photometric": "rgb"}
    cases = {
        "pages": (SHAPE, "u2", {**gray, "metadata": None}),
        "shaped": ((2, 1, 5, 6, 7), "u1", {**gray, "compression": "packbits"}),
        "lzw": ((70, 90, 3), "i2", {**rgb, "compression": "lzw", "predictor": True, "byteorder": ">"}),
        "tiles": ((3, 20, 35), "f4", {**rgb, "planarconfig": "separate", "tile": (16, 16), "bigtiff": True}),
        "zstd": (SHAPE, "i8", {"compression": "zstd", "rowsperstrip": 4}),
        "lzma": ((6, 7), "f2", {"compression": "lzma"}),
        "lerc": ((6, 7), "f4", {"compression": "lerc"}),
        "12-bits": (SHAPE, "u2", {"bitspersample": 12}),
        "imagej": ((2, 5, 2, 6, 7), "u1", {"imagej": True}),
        "imagej-lone": (SHAPE, "u1", {"imagej": True, "truncate": True}),
        "ome": ((2, 5, 6, 7), "u1", {"ome": True, "compression": "zlib", "metadata": {"axes": "ZTYX"}}),
    }
    cases["tiles"][2].update(compression="zlib", predictor=True)
    for name, (shape, dtype, options) in cases.items():
        tifffile.imwrite(f"{name}.tif", counted(shape, dtype), **options)
    tifffile.imwrite("png.tif", counted((6, 7), "u1"), compression="png")
    # JPEG is lossy, so what tifffile reads from it is kept beside it.
    tifffile.imwrite("jpeg.tif", counted((9, 11, 3), "u1"), compression="jpeg")
    np.save("jpeg.npy", tifffile.imread("jpeg.tif"))
    for name, shape, options in [("unequal", (4, 4), {}), ("thumbnail", (4, 4), {"subfiletype": 1})]:
        with tifffile.TiffWriter(f"{name}.tif") as file:
            file.write(counted((6, 7), "u1"))
            file.write(np.zeros(shape, "u1"), **options)


def nifti():
    nibabel.save(nibabel.Nifti1Image(counted(dtype="f4"), np.eye(4)), "plain.nii")
    nibabel.save(nibabel.Nifti1Pair(counted(dtype="u1"), np.eye(4)), "pair.hdr")
    nibabel.save(nibabel.Nifti1Image(counted((2, 2), "c8"), np.eye(4)), "complex.nii")
    # To be halved and raised by 10.
    scaled = nibabel.Nifti2Image(counted(dtype="i2"), np.eye(4), nibabel.Nifti2Header(endianness=">"), dtype="i2")
    scaled.header.set_slope_inter(0.5, 10)
    nibabel.save(scaled, "scaled.nii")


def weights():
    tensors = {"f32": counted(dtype="f4"), "bf16": counted(dtype=ml_dtypes.bfloat16), "bias": counted((3,), "i8")}
    # Every one of the 256 codes, with its value beside it.
    for name in ["e4m3fn", "e5m2"]:
        tensors[name] = np.arange(256, dtype="u1").view(getattr(ml_dtypes, f"float8_{name}"))
        tensors[f"{name}.values"] = tensors[name].astype("f4")
    safetensors.numpy.save_file(tensors, "weights.safetensors", {"note": "text"})


folder = Path(__file__).parent.parent / "fixtures" / "formats"
folder.mkdir(exist_ok=True)
os.chdir(folder)
for write in [matlab5, matlab73, hdf5, tiff, nifti, weights]:
    write()
