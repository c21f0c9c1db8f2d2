"""Tables to Parquet and back, with their dtypes. Each call keeps to one core."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def to_parquet(frame: pd.DataFrame) -> bytes:
    sink = pa.BufferOutputStream()
    if all(isinstance(dtype, np.dtype) for dtype in frame.dtypes):
        # Plain dtypes come back without pandas' metadata, which is most of a small table's cost.
        arrays = [pa.array(column.to_numpy(), from_pandas=True) for _, column in frame.items()]
        table = pa.Table.from_arrays(arrays, names=list(frame))
    else:
        table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    text = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    pq.write_table(table, sink, use_dictionary=text, write_statistics=False)
    return bytes(sink.getvalue())


def from_parquet(data: bytes) -> pd.DataFrame:
    table = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
    frame: pd.DataFrame = table.to_pandas(use_threads=False)
    return frame
