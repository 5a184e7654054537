"""Tables of each library, and Parquet files: their types are honoured."""

import datetime
import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import command

import mrsvgd_gpu as mr

pytestmark = pytest.mark.filterwarnings("ignore::mrsvgd_gpu.RunWarning")

ROWS = 120
GRADES = ["low", "middle", "high"]
FORMULA = "grade ~ x + count + flag + dose + town"


def fit(formula, data, **options):
    return mr.fit(formula, data, iters=3, **options)


def names(formula, data, **options):
    return list(fit(formula, data, **options).summary().index)


@pytest.fixture(scope="module")
def columns():
    rng = np.random.default_rng(0)
    columns = {
        "x": rng.normal(size=ROWS).tolist(),
        "count": rng.integers(20, size=ROWS).tolist(),
        "flag": (rng.random(ROWS) < 0.5).tolist(),
        "dose": rng.choice(["none", "half", "full"], ROWS).tolist(),
        # NA is a word here, since a typed column has true nulls.
        "town": rng.choice(["Ås", "NA", "007"], ROWS).tolist(),
        "grade": rng.choice(GRADES, ROWS).tolist(),
    }
    for row, values in enumerate(columns.values()):
        values[row] = None
    return columns


@pytest.fixture(scope="module")
def frame(columns):
    dose, grade = pd.CategoricalDtype(["none", "unused", "half", "full"]), pd.CategoricalDtype(GRADES, ordered=True)
    return pd.DataFrame(columns).astype({"count": "Int64", "flag": "boolean", "dose": dose, "grade": grade})


@pytest.fixture(scope="module")
def expected(frame):
    return fit(FORMULA, frame, family="ordinal")


def test_categories_booleans_and_nulls_are_honoured(expected):
    coefficients = ["x", "count", "flag=TRUE", "dose=half", "dose=full", "town=NA", "town=Ås"]
    assert sorted(expected.summary().index) == sorted(["threshold[1]", "threshold[2]", *coefficients])
    assert (expected.details["data"]["levels"], expected.details["data"]["train_rows"]) == (GRADES, ROWS - 6)
    assert any("6" in warning and "missing" in warning for warning in expected.warnings)


@pytest.mark.parametrize("kind", ["dict", "arrow", "batches", "pandas on arrow", "polars", "lazy", "shuffled index"])
def test_every_library_gives_the_same_fit(kind, columns, frame, expected):
    table = pa.table(frame)
    polars = pl.DataFrame(columns).cast({"dose": pl.Enum(["none", "half", "full"]), "grade": pl.Enum(GRADES), "town": pl.Categorical})
    data = {
        "dict": columns | {"dose": frame.dose.array, "grade": frame.grade},
        "arrow": pa.concat_tables([table[:50], table[50:]]),
        "batches": table.to_reader(),
        "pandas on arrow": table.to_pandas(types_mapper=pd.ArrowDtype),
        "polars": polars,
        "lazy": polars.lazy(),
        "shuffled index": frame.set_axis(np.arange(ROWS)[::-1] % 7),
    }[kind]
    pd.testing.assert_frame_equal(fit(FORMULA, data, family="ordinal").summary(), expected.summary(), check_exact=True)


@pytest.mark.parametrize("compression", ["none", "snappy", "gzip", "lz4", "zstd"])
def test_parquet_gives_the_fit_of_its_frame(compression, frame, expected, tmp_path):
    version = "2.0" if compression == "zstd" else "1.0"
    pq.write_table(pa.table(frame), tmp_path / "data", compression=compression, row_group_size=50, data_page_version=version)
    command("fit", tmp_path / "data", "--formula", FORMULA, "--family=ordinal", "--iters=3", "--out", tmp_path / "run")
    pd.testing.assert_frame_equal(mr.load(tmp_path / "run").summary(), expected.summary(), check_exact=True)
    pd.testing.assert_frame_equal(expected.predict(tmp_path / "data"), expected.predict(frame), check_exact=True)


def test_parquet_of_polars(columns, tmp_path):
    frame = pl.DataFrame(columns).cast({"x": pl.Float32, "count": pl.UInt8})
    frame.write_parquet(tmp_path / "data.parquet")
    formula = "x ~ count + flag + town"
    pd.testing.assert_frame_equal(fit(formula, tmp_path / "data.parquet").summary(), fit(formula, frame).summary(), check_exact=True)


@pytest.mark.parametrize(
    ("values", "name"),
    [
        (pd.Categorical([10, 2]), "g=10"),
        ([2**60, 2**60 + 1], f"g={2**60 + 1}"),
        ([datetime.date(2024, 1, 2), datetime.date(2024, 2, 1)], "g=2024-02-01"),
        (pd.to_datetime(["2024-01-02 00:00", "2024-02-01 10:30"]), "g=2024-02-01 10:30:00"),
        (pd.to_datetime(["2024-01-02 01:00+01:00", "2024-02-01 01:00+01:00"]).as_unit("ns"), "g=2024-02-01"),
        ([decimal.Decimal("1.25"), decimal.Decimal("-0.50")], "g"),
    ],
)
def test_other_types_read_alike_from_a_frame_and_from_parquet(values, name, tmp_path):
    frame = pd.DataFrame({"g": values}).iloc[[0, 1] * 10].assign(y=np.sin(np.arange(20)))
    frame.to_parquet(tmp_path / "data.parquet")
    table = fit("y ~ g", frame).summary()
    assert list(table.index) == ["intercept", name, "sigma"]
    pd.testing.assert_frame_equal(fit("y ~ g", tmp_path / "data.parquet").summary(), table, check_exact=True)


def test_lists_are_left_out_with_a_note(frame, tmp_path):
    nested = frame[["x", "count"]].assign(tags=[[1, 2]] * ROWS)
    nested.to_parquet(tmp_path / "data.parquet")
    for data in (nested, tmp_path / "data.parquet"):
        result = fit("x ~ .", data)
        assert list(result.summary().index) == ["intercept", "count", "sigma"] and any("tags" in note for note in result.notes)


def test_markers_of_missing_values_apply(frame):
    assert names("x ~ town", frame, also_missing=["NA"]) == ["intercept", "town=Ås", "sigma"]


def test_damaged_parquet_is_refused(frame, tmp_path):
    pq.write_table(pa.table(frame), tmp_path / "data", write_page_checksum=True)
    whole = (tmp_path / "data").read_bytes()
    for damaged in (whole[: len(whole) // 2], whole[:200] + bytes(8) + whole[208:]):
        (tmp_path / "data").write_bytes(damaged)
        with pytest.raises(mr.InputError, match="Parquet file that cannot be read"):
            fit("x ~ count", tmp_path / "data")


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ({"y": [1.0, 2, 3], "x": [1, 2]}, mr.InputError, "'x' has 2 rows"),
        ({"y": [1.0, 2, 3], "x": 1}, mr.InputError, "'x' must be a sequence"),
        ({"y": [1.0, 2, 3], "x": [1, np.inf, 2]}, mr.InputError, "inf"),
        ({"y": [], "x": []}, mr.InputError, "no rows"),
        (pd.DataFrame(np.eye(3) + [1, 2, 3], columns=["y", "x", "x"]), mr.SettingError, "both named"),
        (pd.DataFrame(), mr.InputError, "no columns"),
        (np.eye(3), TypeError, "ndarray"),
        ("no-such.csv", mr.InputError, "no-such.csv"),
    ],
)
def test_bad_tables_are_refused(data, error, message):
    with pytest.raises(error, match=message):
        fit("y ~ x", data)
