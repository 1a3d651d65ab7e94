"""Order a table's sort keys to shrink its Parquet file: python examples/parquet_sort_keys.py [FILE [BUDGET]]

FILE is Parquet or CSV, and is only read. Without one, a table of made-up sales is used. It needs pyarrow.
"""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

import permbo

MOST_KEYS = 30  # Further keys hardly ever break a tie.
MOST_ROWS = 500_000  # Sorting stays quick. Check the result on the whole table if yours is larger.


def made_up_sales(rows: int = 20_000) -> pa.Table:
    """Some columns follow from others, which counting their distinct values does not show."""
    rng = np.random.default_rng(0)
    shop = rng.integers(200, size=rows)
    product = rng.zipf(1.3, size=rows) % 500
    day = rng.integers(365, size=rows)
    columns = {"shop": shop, "region": shop % 12, "day": day, "weekday": day % 7, "product": product}
    columns |= {"price": product * 37 % 311, "brand": product % 41, "paid by": rng.integers(4, size=rows)}
    return pa.table(columns | {"quantity": rng.geometric(0.4, size=rows)})


def read(path: str) -> pa.Table:
    with open(path, "rb") as file:
        is_parquet = file.read(4) == b"PAR1"
    table = pq.read_table(path) if is_parquet else pyarrow.csv.read_csv(path)
    return table.slice(0, MOST_ROWS)


def sortable_columns(table: pa.Table) -> pa.Table:
    """The columns that rows can be sorted by, with categories spelt out."""
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        if not pa.types.is_nested(column.type) and not pa.types.is_null(column.type):
            columns[name] = column
    return pa.table(columns)


table = read(sys.argv[1]) if len(sys.argv) > 1 else made_up_sales()
budget = int(sys.argv[2]) if len(sys.argv) > 2 else 60
keys = sortable_columns(table)


def file_size(order: tuple[str, ...]) -> int:
    """The bytes of the Parquet file when its rows are sorted by these keys. Use your own writer's options here."""
    rows = pc.sort_indices(keys, sort_keys=[(name, "ascending") for name in order])
    file = pa.BufferOutputStream()
    pq.write_table(table.take(rows), file, compression="zstd")
    return file.tell()


fewest_first = sorted(keys.column_names, key=lambda name: pc.count_distinct(keys[name]).as_py())[:MOST_KEYS]
study = permbo.minimize(file_size, fewest_first, budget, start=[fewest_first], progress=True)

by_the_rule = study.trials[0].values[0]
smallest = study.best.values[0]
print(f"{by_the_rule:,.0f} bytes with the fewest distinct values first")
print(f"{smallest:,.0f} bytes, {1 - smallest / by_the_rule:.1%} less, sorted by: {', '.join(study.best.order)}")
