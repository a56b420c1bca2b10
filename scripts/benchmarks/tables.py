"""The analysis commands on large tables."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import asvd_gpu

from .common import MUSICAL_SETS, run, table

_PANDAS = "import sys, pandas; pandas.read_parquet(sys.argv[1]).to_csv(sys.argv[2])"


def large_table(bench, count):
    """The 100 GTZAN clips' rows with all sets, repeated with noise, by artists of ten tracks."""
    path = bench.work / f"rows-{count}.parquet"
    if path.exists():
        return path
    real, random = asvd_gpu.extract(bench.data / "gtzan" / "labels.csv", MUSICAL_SETS), np.random.default_rng(0)
    real = real.drop_columns("fingerprint_code")  # Repeated, it would make all rows copies.
    real = real.append_column("style", real["label"]).append_column("arousal", real["asvd_degree"])
    with pq.ParquetWriter(path, real.schema, compression="zstd", use_dictionary=False) as writer:
        for start in range(0, count, 4000):
            numbers = np.arange(start, start + 4000)
            rows = real.take(numbers // 10 % len(real))
            columns = dict(zip(rows.column_names, rows.columns))
            for name in rows.column_names[rows.column_names.index("asvd_modularity") :]:
                if pa.types.is_floating(rows[name].type):
                    values = rows[name].to_numpy()
                    columns[name] = pa.array(values + random.normal(0, 2 * np.nanstd(values), 4000), from_pandas=True)
            for name, cells in {"path": numbers, "artist": numbers // 10, "style": numbers // 10 % 300}.items():
                columns[name] = [f"/{name}/{each}" for each in cells]
            writer.write_table(pa.table(columns, real.schema))
    return path


def commands(path, folder):
    model, to = folder / "m.skops", lambda name: ["-o", folder / name, "--overwrite"]
    return {
        "`export` to CSV": ["export", path, *to("t.csv")],
        "`export` to ARFF": ["export", path, *to("t.arff")],
        "`compare --json`": ["compare", path, "--json"],
        "`compare --json`, 300 labels": ["compare", path, "--json", "--label", "style"],
        "`rank --top 20`": ["rank", path, "--top", 20],
        "`evaluate`": ["evaluate", path],
        "`evaluate`, a number": ["evaluate", path, "--label", "arousal"],
        "`train`": ["train", path, *to(model)],
        "`predict`": ["predict", model, path, *to("p.csv")],
    }


def large_tables(bench):
    paths = [large_table(bench, count) for count in (20_000, 200_000)]
    peer = run("-c", _PANDAS, paths[0], bench.work / "t.csv")
    rows = [("pandas' `to_csv`, for comparison", *_cells(peer), "", "", "")]
    small, large = (
        {name: run("-m", "asvd_gpu", *arguments) for name, arguments in commands(path, bench.work).items()}
        for path in paths
    )
    for name, each in large.items():
        rows.append((name, *_cells(small[name]), *_cells(each), f"{each.parent_seconds / each.seconds:.1f}"))
    return table(["Command", "20,000 rows: s", "Peak MB", "200,000 rows: s", "Peak MB", "Cores busy"], rows)


def _cells(done):
    return f"{done.seconds:.1f}", f"{done.megabytes:,.0f}"
