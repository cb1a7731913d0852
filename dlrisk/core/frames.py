"""Tables of other libraries, such as polars and Arrow, converted to pandas."""

from typing import Any

import pandas as pd


def to_pandas(data: Any) -> Any:
    """A polars or Arrow table as a DataFrame, and one of their columns as a Series.

    Anything else is returned as it is. Such tables have no index, so dates stay in their column.
    Whatever exports the Arrow stream interface is taken, and its library is never imported.
    """
    if isinstance(data, pd.DataFrame | pd.Series):
        return data
    if type(data).__name__ == "LazyFrame":
        data = data.collect()
    if not hasattr(data, "__arrow_c_stream__") and not hasattr(data, "__arrow_c_array__"):
        return data
    import pyarrow as pa

    name = getattr(data, "name", None) or None
    if hasattr(data, "to_arrow"):  # polars' own export avoids types that older pyarrow lacks
        data = data.to_arrow()
    if not isinstance(data, pa.Array | pa.ChunkedArray):
        table = pa.table(data)
        types = [field.with_type(_plain(field.type)) for field in table.schema]
        return table.cast(pa.schema(types, table.schema.metadata)).to_pandas(date_as_object=False)
    return data.cast(_plain(data.type)).to_pandas(date_as_object=False).rename(name)


def _plain(kind: Any) -> Any:
    """Decimals would become Python objects, and dictionaries categoricals."""
    import pyarrow as pa

    if pa.types.is_dictionary(kind):
        return _plain(kind.value_type)
    return pa.float64() if pa.types.is_decimal(kind) else kind
