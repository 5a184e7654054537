"""Data frames of any library, as the typed columns that `src/input/data_frame.rs` reads."""

import json
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._errors import InputError, require
from ._options import label

START = b"mrsvgd-gpu data frame 1\n"
# Beyond this a float would merge neighbouring integers, which are then identifiers.
MAX_EXACT = 2**53


class Column(NamedTuple):
    kind: str
    levels: list[str]
    cells: bytes


def as_input(data: Any) -> bytes | str:
    """A path as it is, or a table packed."""
    if isinstance(data, str | os.PathLike):
        return os.fsdecode(data)
    named = [(str(name), _series(str(name), values)) for name, values in _columns(data)]
    if not named:
        raise InputError("the data frame has no columns")
    first, rows = named[0][0], len(named[0][1])
    for name, series in named:
        if len(series) != rows:
            raise InputError(f"column {name!r} has {len(series)} rows, but {first!r} has {rows}")
    columns = [(name, _column(series)) for name, series in named]
    schema = {"rows": rows, "columns": [{"name": name, "kind": column.kind, "levels": column.levels} for name, column in columns]}
    heading = json.dumps(schema, ensure_ascii=False).encode(errors="backslashreplace")
    return b"".join([START, heading, b"\n", *(column.cells for _, column in columns)])


def _library(value: object) -> str:
    return type(value).__module__.partition(".")[0]


def _columns(data: Any) -> list[tuple[Any, Any]]:
    if isinstance(data, pd.DataFrame | Mapping):
        return list(data.items())
    if isinstance(data, np.ndarray) and data.dtype.names:
        return [(name, data[name]) for name in data.dtype.names]
    if _library(data) == "polars" and hasattr(data, "lazy"):
        return [(series.name, series) for series in data.lazy().collect().get_columns()]
    if hasattr(data, "__arrow_c_stream__") and not isinstance(data, pd.Series):
        table = require("pyarrow").table(data)
        # pandas' unnamed index holds row numbers.
        return [pair for pair in zip(table.column_names, table.columns, strict=True) if not pair[0].startswith("__index_level_")]
    raise TypeError(f"the data must be a pandas, polars or Arrow table, a dict of columns or a path, not {type(data).__name__}")


def _series(name: str, values: Any) -> Any:
    if isinstance(getattr(values, "dtype", None), pd.ArrowDtype):
        values = require("pyarrow").array(values)
    if _library(values) == "pyarrow":
        return values.to_pandas(integer_object_nulls=True)
    if _library(values) == "polars":
        return _from_polars(values)
    if isinstance(values, str) or not hasattr(values, "__len__") or getattr(values, "ndim", 1) != 1:
        raise InputError(f"column {name!r} must be a sequence with one value for each row")
    if isinstance(values, list | tuple):
        return pd.Series(values, dtype=object)
    return pd.Series(values)


def _from_polars(series: Any) -> Any:
    """polars' own conversion would need pyarrow."""
    if series.dtype == require("polars").Enum:
        codes = series.to_physical().cast(int).fill_null(-1).to_numpy()
        return pd.Series(pd.Categorical.from_codes(codes, series.dtype.categories.to_list(), ordered=True))
    if series.dtype.is_float() or (series.dtype.is_integer() and not series.null_count()):
        return pd.Series(series.to_numpy())
    return pd.Series(series.to_list(), dtype=object)


def _coded(kind: str, levels: list[str], codes: Any) -> Column:
    return Column(kind, levels, np.asarray(codes, "<i4").tobytes())


def _column(series: Any) -> Column:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _coded("ordered" if series.cat.ordered else "categories", [_level(level) for level in series.cat.categories], series.cat.codes)
    missing = series.isna().to_numpy()
    present = series[~missing]
    held = pd.api.types.infer_dtype(present)
    if held == "boolean":
        codes = np.full(len(series), -1)
        codes[~missing] = present.to_numpy(dtype=bool)
        return _coded("booleans", [], codes)
    is_exact = held == "integer" and (present.empty or -MAX_EXACT <= int(present.min()) <= int(present.max()) <= MAX_EXACT)
    if is_exact or held in ("floating", "mixed-integer-float", "decimal", "empty"):
        numbers = np.full(len(series), np.nan, "<f8")
        numbers[~missing] = present.to_numpy(dtype=np.float64)
        return Column("numbers", [], numbers.tobytes())
    if held == "bytes" or (held != "string" and not all(map(pd.api.types.is_hashable, present))):
        return Column("unread", [], b"")
    codes, levels = pd.factorize(series)
    return _coded("text", [_level(level) for level in levels], codes)


def _level(value: object) -> str:
    """Times are spelt as those of a Parquet file are: in UTC, and as the date alone at midnight."""
    if hasattr(value, "tzinfo") and hasattr(value, "date"):
        moment = pd.Timestamp(value)
        moment = moment.tz_convert("UTC") if moment.tzinfo else moment
        return str(moment.strftime("%Y-%m-%d %H:%M:%S.%f")).rstrip("0").rstrip(".").removesuffix(" 00:00:00")
    return label(value)
