"""HDF5 files, and MAT files of version 7.3, which list each array's axes backwards."""

from contextlib import ExitStack
from itertools import islice
from typing import IO, Any

import numpy as np

from dmtkit._support.checks import InputError
from simulate.reading.containers.stored import (
    MOST_LEVELS,
    MOST_MEMBERS,
    TEXT,
    Stored,
    gathered,
    numbers,
    sparse_matrix,
    too_large,
    unreadable,
)


def _matlab_class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


class _Walker:
    def __init__(self, file: Any, from_matlab: bool, most_bytes: int) -> None:
        self._file, self._from_matlab, self._most_bytes = file, from_matlab, most_bytes
        self._groups: set[Any] = set()
        self._room = most_bytes // 64  # for the nodes still to be visited

    def arrays(self, node: Any, level: int = 0) -> dict[str, Stored]:
        """The arrays under a node, by what follows its name in theirs."""
        import h5py

        self._room -= 1
        if self._room < 0 or level > MOST_LEVELS:
            raise InputError("it has too many members, or too deep a nesting; save one array")
        if "MATLAB_sparse" in node.attrs:
            return {"": self._sparse(node)}
        if isinstance(node, h5py.Group):
            return self._group(node, level)
        if not isinstance(node, h5py.Dataset) or node.shape is None:
            return {}
        if h5py.check_ref_dtype(node.dtype) and node.nbytes <= self._most_bytes:
            cells = np.asarray(node[()]).T
            members = [self.arrays(self._file[cell], level + 1) for cell in cells.flat]
            return gathered("", members, cells.shape)
        return {"": self._dataset(node)}

    def _group(self, group: Any, level: int) -> dict[str, Stored]:
        import h5py

        if group.id in self._groups:
            return {}
        self._groups.add(group.id)
        mark = "." if self._from_matlab else "/"
        found: dict[str, Stored] = {}
        for name in islice(group, MOST_MEMBERS):
            # MATLAB keeps the cells under #refs#. A link may lead to another file.
            is_link = not isinstance(group.get(name, getlink=True), h5py.HardLink)
            if not (is_link or name.startswith("#")):
                inner = self.arrays(group[name], level + 1)
                found |= {mark + name + key: array for key, array in inner.items()}
        return found

    def _sparse(self, group: Any) -> Stored:
        """MATLAB keeps it by columns: their starts jc, the rows ir, and the data."""
        from scipy import sparse

        names, parts = ("data", "ir", "jc"), self._group(group, 0)
        found = [parts.get(mark + name) for name in names for mark in "./" if mark + name in parts]
        if len(found) < len(names) or any(x is None or x.trouble or x.is_complex for x in found):
            return unreadable("is a sparse matrix that is empty, complex or too large")
        shape = (int(group.attrs["MATLAB_sparse"]), group["jc"].size - 1)

        def read() -> Any:
            data, rows, starts = (group[name][()].ravel() for name in names)
            return sparse.csc_array((data, rows.astype(int), starts.astype(int)), shape)

        return sparse_matrix(shape, float, read, from_matlab=True)

    def _dataset(self, node: Any) -> Stored:
        import h5py

        shape = node.shape[::-1] if self._from_matlab else node.shape
        if _matlab_class(node) in ("char", "string") or h5py.check_string_dtype(node.dtype):
            return unreadable(TEXT, shape)
        if "MATLAB_empty" in node.attrs or "MATLAB_object_decode" in node.attrs:
            return unreadable("is empty, or an object of MATLAB's; save a plain array of numbers")
        if node.external or node.is_virtual:
            return unreadable("lies in other files; save it in this one", shape)
        if node.nbytes > self._most_bytes:
            return too_large(self._most_bytes, shape)
        if self._from_matlab:
            return numbers(shape, node.dtype, lambda at: node[at[::-1]].T, from_matlab=True)
        return numbers(shape, node.dtype, node.__getitem__, dims=[x.label for x in node.dims])


def hdf5_arrays(stream: IO[bytes], most_bytes: int, files: ExitStack) -> dict[str, Stored]:
    import h5py

    stream.seek(0)
    from_matlab = stream.read(6) == b"MATLAB"
    file = files.enter_context(h5py.File(stream, "r"))
    found = _Walker(file, from_matlab, most_bytes).arrays(file)
    return {name[1:]: array for name, array in found.items()}
