"""Writes the NetCDF and HDF5 files of fixtures/misread, and in netcdf.json what netCDF4 or h5py reads from each.

Needs numpy, h5py, hdf5plugin and netCDF4.
"""

import json
import os
import warnings
from pathlib import Path

import h5py
import hdf5plugin
import netCDF4
import numpy as np

FORMATS = {"cdf1": "NETCDF3_CLASSIC", "cdf2": "NETCDF3_64BIT_OFFSET", "cdf5": "NETCDF3_64BIT_DATA", "nc4": "NETCDF4"}
VALUES = np.arange(9).reshape(3, 3) * 37 % 101


def add(file, name, dtype, modes="yx", values=VALUES, options=None, **attributes):
    """Rows past those of `values` are left unwritten."""
    variable = file.createVariable(name, dtype, tuple(modes), **(options or {}))
    variable.set_auto_maskandscale(False)
    variable.setncatts(attributes)
    if len(values):
        variable[tuple(map(slice, values.shape))] = values.astype(dtype)


def create(name, kind):
    file = netCDF4.Dataset(name, "w", format=kind)
    for mode, size in zip("tyx", [None, 3, 3]):
        file.createDimension(mode, size)
    return file


def conventions(file, has_unsigned):
    for dtype in ["i1", "i2", "i4", "f4", "f8"] + has_unsigned * ["u1", "u2", "u4", "i8", "u8"]:
        add(file, f"unwritten_{dtype}", dtype, values=VALUES[:2])
    add(file, "whole", "i2")
    add(file, "packed", "i2", "tx", scale_factor=0.5, add_offset=10.0, missing_value=np.int16(37))
    add(file, "records", "i1", "tx")
    add(file, "short", "f4", "tx", VALUES[:2])
    add(file, "short_integers", "i2", "tx", VALUES[:1], {"fill_value": -1})
    add(file, "no_records", "i4", "tx", VALUES[:0])
    add(file, "range", "i2", valid_range=np.int16([10, 74]), scale_factor=2.0)
    add(file, "min", "f4", valid_min=np.float32(37))
    add(file, "max", "i4", valid_max=np.int32(37))
    add(file, "unfit_range", "i2", valid_range=[10.5, 74.5])
    add(file, "unsigned", "i1", values=-VALUES, _Unsigned="True")
    add(file, "unsigned_marks", "i2", "yx", -VALUES, {"fill_value": -37}, _Unsigned="true", valid_max=np.int16(-20))
    add(file, "x", "f4")


def netcdf4_only(file):
    file.createDimension("u", None)
    add(file, "two_unlimited", "f8", "tu", VALUES[:2, :1])
    add(file.createGroup("g"), "long", "f8", "yu")
    add(file, "unfilled_bytes", "u1", values=255 - VALUES, options={"fill_value": False})
    add(file, "deflated", "i2", values=VALUES[:2], options={"zlib": True})
    add(file, "big_endian", ">i2", values=VALUES[:2], options={"endian": "big"})


def described(values):
    flat = np.ma.filled(np.ma.asarray(values).astype("f8"), np.nan).ravel()
    return {"shape": values.shape, "values": [None if np.isnan(value) else value for value in flat]}


folder = Path(__file__).parent.parent / "fixtures" / "misread"
folder.mkdir(exist_ok=True)
os.chdir(folder)
warnings.simplefilter("ignore")

for name, kind in FORMATS.items():
    with create(f"{name}.nc", kind) as file:
        conventions(file, name in ["cdf5", "nc4"])
        if name == "nc4":
            netcdf4_only(file)
with create("lone-record.nc", "NETCDF3_CLASSIC") as file:
    add(file, "v", "i2", "tx")

expected = []
for name in [*FORMATS, "lone-record"]:
    with netCDF4.Dataset(f"{name}.nc") as file:
        for key, variable in file.variables.items():
            # netCDF-C misplaces entries when it pads two dimensions at once, so that one is read an entry at a time.
            if key == "two_unlimited":
                variable = np.ma.stack([np.ma.stack([variable[t, u : u + 1][0] for u in range(3)]) for t in range(3)])
            expected.append({"file": f"{name}.nc", "key": key, **described(variable[:])})
Path("netcdf.json").write_text("[\n" + ",\n".join(map(json.dumps, expected)) + "\n]\n")

# Entry i of each is i mod 7, but for those of `saturated`, which plain HDF5 does not take for a fill.
with h5py.File("blosc.h5", "w") as file:
    data = (np.arange(4000) % 7).reshape(40, 100).astype("f4")
    file.create_dataset("blosc", data=data, **hdf5plugin.Blosc("zlib"))
    file.create_dataset("blosc2", data=data, **hdf5plugin.Blosc2("zlib"))
    file.create_dataset("snappy", data=data, **hdf5plugin.Blosc("snappy"))
    file["saturated"] = np.full((2, 2), 65535, "u2")
