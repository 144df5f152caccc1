"""Parquet files."""

from pathlib import Path

import pandas as pd

from cubenb.data.meaning.cells import LARGEST_EXACT
from cubenb.data.reading import Reading


def read_parquet(path: Path, reading: Reading) -> pd.DataFrame:
    """The table, with its size checked from the file's footer first."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise reading.refusal("is a Parquet file, which needs one more package: pip install pyarrow") from None
    try:
        with path.open("rb") as file:
            footer = pyarrow.parquet.ParquetFile(file)
            groups = [footer.metadata.row_group(group) for group in range(footer.metadata.num_row_groups)]
            reading.check_size(footer.metadata.num_rows, footer.metadata.num_columns)
            reading.check_bytes(sum(group.total_byte_size for group in groups), " unpacked")
            # The footer counts a repeated text once, so the size is watched as the rows unpack too.
            batches, size = [], 0
            for batch in footer.iter_batches(batch_size=2048):
                size += batch.nbytes
                reading.check_bytes(size, " or more unpacked")
                batches.append(batch)
            stored = pyarrow.Table.from_batches(batches, footer.schema_arrow)
        table = stored.to_pandas(date_as_object=False, integer_object_nulls=True)
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise reading.unreadable("a Parquet file", error) from error
    for name in table.columns[table.dtypes == "object"]:
        whole = pd.api.types.infer_dtype(table[name], skipna=True) == "integer"
        if whole and not (table[name].dropna().abs() > LARGEST_EXACT).any():
            table[name] = table[name].astype("float64")
    return table
