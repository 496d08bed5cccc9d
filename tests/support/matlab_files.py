"""Writes MAT files of version 7.3 as MATLAB lays them out."""

from pathlib import Path

import h5py
import numpy as np


def _write(file, group, name, value):
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, inner in value.items():
            _write(file, node, field, inner)
    elif isinstance(value, list):
        store = file.require_group("#refs#")
        cells = [_write(file, store, f"c{len(store)}", cell).ref for cell in value]
        node, kind = group.create_dataset(name, (len(cells), 1), h5py.ref_dtype), "cell"
        node[:, 0] = cells
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=np.uint16([[ord(x)] for x in value])), "char"
    else:
        backwards = np.ascontiguousarray(np.atleast_2d(value).T)
        if np.iscomplexobj(backwards):
            backwards = backwards.view([("real", "<f8"), ("imag", "<f8")])
        node, kind = group.create_dataset(name, data=backwards, compression="gzip"), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def save_mat_73(path, variables):
    """A dict becomes a struct, and a list a cell array."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _write(file, file, name, value)
    with Path(path).open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file, HDF5 schema 1.00 .".ljust(116) + bytes(8) + b"\0\2IM")
