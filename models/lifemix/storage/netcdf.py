"""Named arrays in NetCDF files. xarray could write them too, but takes a second to import."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = Mapping[str, NDArray[Any]]

ROOT = "/"


def write_groups(
    path: Path, groups: Mapping[str, Arrays], dims: tuple[str, ...], numbered: bool = False
) -> None:
    """Write groups of named arrays to a NetCDF file.

    `dims` name the first axes, which a group's arrays share. Any other axis gets its own name.
    `numbered` gives the shared axes the coordinates 0, 1, 2 and so on.
    """
    import h5netcdf

    # After a failed write to a real file, HDF5 can crash the interpreter when it exits.
    memory = io.BytesIO()
    with h5netcdf.File(memory, "w") as file:
        for name, arrays in groups.items():
            group = file if name == ROOT else file.create_group(name)
            shape = max((array.shape for array in arrays.values()), key=len, default=())
            group.dimensions = dict(zip(dims, shape, strict=False))
            if numbered:  # ArviZ selects chains and draws by their coordinates
                for dim, size in zip(dims, shape, strict=False):
                    group.create_variable(dim, (dim,), data=np.arange(size))
            for key, array in arrays.items():
                own = [f"{key}_dim_{i}" for i in range(array.ndim)]
                for i, size in enumerate(array.shape):
                    if i < len(dims) and size == shape[i]:
                        own[i] = dims[i]
                    else:
                        group.dimensions[own[i]] = size
                stored = array.astype(np.int8) if array.dtype == bool else array
                variable = group.create_variable(key, tuple(own), data=stored)
                if array.dtype == bool:
                    variable.attrs["dtype"] = "bool"  # xarray's convention
    path.write_bytes(memory.getbuffer())


def read_groups(path: Path) -> dict[str, dict[str, NDArray[Any]]]:
    import h5netcdf

    def arrays(group: Any) -> dict[str, NDArray[Any]]:
        return {
            key: np.asarray(variable[...], bool if "dtype" in variable.attrs else None)
            for key, variable in group.variables.items()
            if key not in group.dimensions
        }

    with h5netcdf.File(path, "r") as file:
        return {ROOT: arrays(file)} | {name: arrays(group) for name, group in file.groups.items()}
