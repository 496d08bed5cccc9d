"""Writes what scipy cannot, as MATLAB lays it out: files of version 7.3, and objects."""

import struct
import zlib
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
    elif hasattr(value, "indptr"):
        node, kind = group.create_group(name), "double"
        node["data"], node["ir"] = value.data, value.indices.astype(np.uint64)
        node["jc"], node.attrs["MATLAB_sparse"] = value.indptr.astype(np.uint64), value.shape[0]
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


def _element(kind, data):
    if kind == 1 and 0 < len(data) <= 4:
        return struct.pack("<HH", kind, len(data)) + data.ljust(4, b"\0")
    return struct.pack("<II", kind, len(data)) + data.ljust(-(-len(data) // 8) * 8, b"\0")


def _matrix(kind, data_kind, data, count):
    flags, shape = (
        _element(6, struct.pack("<II", kind, 0)),
        _element(5, struct.pack("<ii", count, 1)),
    )
    return _element(14, flags + shape + _element(1, b"") + _element(data_kind, data))


def add_object(path, name, class_name="string", *, packed=True):
    """To a file of version 5, with the nameless variable in which MATLAB keeps its content."""
    words = b"".join(_element(1, word.encode()) for word in (name, "MCOS", class_name))
    reference = _matrix(13, 6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1), 6)
    parts = [
        _element(14, _element(6, struct.pack("<II", 17, 0)) + words + reference),
        _matrix(9, 2, bytes(64), 64),
    ]
    if packed:
        parts = [struct.pack("<II", 15, len(x)) + x for x in map(zlib.compress, parts)]
    with Path(path).open("ab") as stream:
        stream.write(b"".join(parts))
