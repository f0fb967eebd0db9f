"""From any kind of vector to a labelled column of numbers."""

import decimal
import numbers
from typing import Any, NamedTuple

import numpy as np

from jaxcop.core.internals import is_tracer

Label = str | int


class Column(NamedTuple):
    """Real numbers in their own precision, with a mask of the missing values.

    Ordered categories keep their values if those are increasing numbers. Any others are stored as
    positions among the ``levels``. A covariate that ``is_time`` holds dates or durations, in years.
    """

    label: Label
    values: np.ndarray
    missing: np.ndarray
    levels: tuple[Any, ...] | None = None
    is_time: bool = False

    def of_rows(self, rows: np.ndarray | slice) -> "Column":
        return self._replace(values=self.values[rows], missing=self.missing[rows])

    def as_floats(self) -> np.ndarray:
        """The values in float64, with NaN where missing. Refuses to round distinct ones to ties."""
        known = self.values[~self.missing]
        if known.dtype != float and len(np.unique(known.astype(float))) < len(np.unique(known)):
            raise ValueError(
                f"the values of column {self.label!r} are too large for float64 to tell apart; "
                "subtract a common offset"
            )
        return np.where(self.missing, np.nan, self.values.astype(float))

    def require_numbers(self, purpose: str) -> None:
        if self.levels is not None:
            raise ValueError(
                f"{purpose} needs numbers, but column {self.label!r} holds categories that are "
                "text or are not in increasing order; convert them to numbers"
            )


def library_of(value: object) -> str:
    return type(value).__module__.partition(".")[0]


def through_narwhals(value: Any) -> Any:
    """A frame or a series of any library, wrapped by narwhals. Anything else is unchanged."""
    library: Any = library_of(value)
    if library in ("builtins", "numpy", "jax", "jaxlib"):
        return value
    import narwhals.stable.v2 as nw

    wrapped = nw.from_native(value, allow_series=True, pass_through=True)
    if wrapped is not value or library not in ("pandas", "pyarrow"):
        return wrapped
    if hasattr(value, "schema"):  # a batch of records
        return nw.from_arrow(value, backend="pyarrow")
    is_vector = hasattr(value, "take") and getattr(value, "ndim", 1) == 1
    return nw.new_series("", value, backend=library) if is_vector else value


def refuse_traced(values: Any) -> None:
    if is_tracer(values):
        raise TypeError(
            "this function needs concrete data; under jit, vmap or grad use estimate and gof"
        )


def read_column(vector: Any, label: Label) -> Column:
    refuse_traced(vector)
    if library_of(series := through_narwhals(vector)) == "narwhals":
        return _of_series(series, label)
    values = np.array(vector, object) if isinstance(vector, list | tuple) else np.asarray(vector)
    masked = np.ma.getmaskarray(vector) if np.ma.isMaskedArray(vector) else False
    if values.dtype.kind in "OSUT":
        values = np.array([_as_number(x, row, label) for row, x in enumerate(values.tolist())])
    if values.dtype.name in ("object", "bfloat16"):
        values = values.astype(float)
    if values.dtype.kind not in "biuf":
        raise TypeError(
            f"column {label!r} holds {values.dtype}, not real numbers; convert it or leave it out"
        )
    return Column(label, values.copy(), np.isnan(values) | masked)


def _of_series(series: Any, label: Label) -> Column:
    import narwhals.stable.v2 as nw

    is_null = series.is_null().to_numpy()
    present = series.drop_nulls() if is_null.any() else series
    values, levels = present.to_numpy(), None
    if nw.is_ordered_categorical(series):
        # pandas has no accessor for categories that it keeps in Arrow.
        is_in_arrow = hasattr(getattr(series.to_native(), "dtype", None), "pyarrow_dtype")
        source = through_narwhals(series.to_arrow()) if is_in_arrow else series
        order = source.cat.get_categories().to_list()
        if not (all(isinstance(x, numbers.Real) for x in order) and order == sorted(order)):
            positions = {level: k for k, level in enumerate(order)}
            values, levels = np.array([positions[x] for x in present.to_list()], int), tuple(order)
    # Zeros in the gaps keep integers from becoming floats, and a bad value in its row.
    filled = np.zeros(len(is_null), values.dtype)
    filled[~is_null] = values
    column = read_column(filled, label)
    return column._replace(missing=column.missing | is_null, levels=levels)


def _as_number(value: object, row: int, label: Label) -> Any:
    if value is None or type(value).__name__ == "NAType":
        return np.nan
    if (
        isinstance(value, numbers.Real | decimal.Decimal | np.bool_)
        or getattr(value, "shape", None) == ()
    ):
        return value
    kind = "text" if isinstance(value, str | bytes) else type(value).__name__
    raise TypeError(
        f"column {label!r} holds {kind}, not numbers ({value!r} in row {row}); convert it to "
        "numbers or to ordered categories, or leave it out"
    )


def read_labels(vector: Any, label: Label) -> Column:
    """Labels of any kind, coded as integers in order of first appearance."""
    is_series = library_of(series := through_narwhals(vector)) == "narwhals"
    if is_series:
        entries, missing = series.to_list(), series.is_null().to_numpy()
    else:
        values = np.array(vector, object) if isinstance(vector, list | tuple) else vector
        entries, missing = np.asanyarray(values).tolist(), False
    is_absent = np.array([x is None or type(x).__name__ == "NAType" or x != x for x in entries])
    codes: dict[Any, int] = {}
    return Column(
        label, np.array([codes.setdefault(x, len(codes)) for x in entries]), missing | is_absent
    )
