"""The function `extract`, which runs the main job and returns its table."""

import os
import tempfile
from collections.abc import Callable, Sequence
from typing import Any

import pyarrow as pa

from ..collection.arguments import as_arguments
from ..collection.lists.reading import ListOptions
from ..collection.shards import Shard
from ..features import FeatureChoice
from ..settings import DEFAULTS, Settings, spell_out
from ..system.paths import StrPath, given
from ..table.reading import read_table
from .resources import Resources
from .run import run


def extract(
    inputs: Any,
    features: FeatureChoice | None = None,
    *,
    output: StrPath | None = None,
    overwrite: bool = False,
    prune: bool = False,
    save_graphs: StrPath | None = None,
    encoding: str | None = None,
    root: StrPath | None = None,
    path_column: str | None = None,
    segments: str | Sequence[str] | None = None,
    allow_remote: bool = False,
    sample_rate: float | None = None,
    shard: str | tuple[int, int] | None = None,
    backend: str = "auto",
    device: int | Sequence[int] | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    timeout: float = 60.0,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> pa.Table:
    """The descriptors of a collection, as a table with a row for each file, window or segment.

    By default a row describes its whole recording: the means over windows of 30 s, and the main tempo and key.

    Args:
        inputs: One or more folders, files, archives, URLs, globs or lists; a data frame as a list; arrays of samples,
            as a sequence or by name in a mapping; or one table of saved graphs.
        features: Names of feature sets, "recommended", "all", or sets from `toolbox.feature_set`. By default, those
            that `output` already has, and otherwise "recommended".
        output: Also store the table here, on disk or in a bucket. A repeated call computes only what it lacks.
        overwrite: Replace `output` instead of going on with it.
        prune: Remove the rows of files whose folder is gone or empty, which are otherwise kept.
        save_graphs: Also store the envelopes, edges and communities of the windows here.
        encoding: The code page of lists, tags and names in a ZIP file that are not Unicode.
        root: A folder, archive or bucket, anywhere below which a list's entries are found by path, name, stem or id.
        path_column: The list's column that names the files, or the column of audio to take from a Parquet file.
        segments: The list's two columns that give each row its start and end, in seconds or as m:ss. A second column
            that is named like a duration is the length instead.
        allow_remote: Fetch the URLs that a list or a data frame holds.
        sample_rate: The rate of arrays in Hz. An array that comes in a pair with its own rate keeps that.
        shard: Take only share I of N of the inputs, as "I/N" or a pair, with I from 0. `merge` joins the tables.
        backend: "auto", where a GPU joins long runs; "cpu"; or "cuda", which uses cuGraph. A GPU's values agree with
            the CPU's to about 0.1%. With "cpu", every run gives the same bits.
        device: The numbers of the GPUs to use; by default all.
        jobs: The number of worker processes; by default one for each usable core.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, which stays open.
        timeout: The seconds after which a decoder that makes no progress is given up.
        progress: Called with the number of files done and to do. The second grows while files are still being found.
        offset: Take one excerpt, which starts at so many seconds; or "middle", or "sound", which skips leading silence.
        duration: Take one excerpt of so many seconds, or "all". With `offset` alone, it lasts 30 s.
        window: Give a row for each window of so many seconds, over the whole file.
        hop: The seconds from one window's start to the next; by default the window's length.
        pool: With `window`, give one row for each file, from all its windows.
        box: The milliseconds of sound in each point of the set `asvd`'s envelope, from 1 to 10,000.
        graph: That set's kind of visibility graph: "natural" or "horizontal".
        communities: "louvain", or "leiden", which leaves every community connected.
        resolution: Above 1 gives more and smaller communities, and below 1 fewer.
        seed: Visit the nodes in an order shuffled by this seed, instead of in time order.
        community_engine: "auto", "cpu" for our own Louvain on any device, or "cugraph".
        key_method: The chroma behind the set `tonal`: "peaks" or "toolbox".
        tempo_range: The two tempi in BPM between which every tempo lies, as a pair or as text such as "90,180".
        recurrence_m: The number of samples in a state, for the set `recurrence`.
        recurrence_tau: The distance between those, in samples.
        recurrence_p: Two states recur if their squared distance is at most this share of the mean one.
        recurrence_theiler: Lags up to so many samples are left out.

    Returns:
        A `pyarrow.Table` in the order of the inputs; `asvd features` lists its columns. A file that cannot be read gets
        a row with the `status` "error". An undefined value is null, and `warnings` says why.

    Raises:
        AsvdError: For wrong usage, or if the output cannot be written.

    References:
        The set `asvd` is the descriptor of Melo et al. (2020).

    Example:
        >>> import numpy as np, asvd_gpu
        >>> clips = np.random.default_rng(0).normal(size=(2, 22050))
        >>> asvd_gpu.extract(list(clips), sample_rate=22050)["asvd_nodes"].to_pylist()
        [100, 100]
    """
    checked = Settings(**settings)
    arguments = as_arguments(inputs, sample_rate)
    resources = Resources(backend, [device] if isinstance(device, int) else device, jobs, scheduler, timeout)
    with tempfile.TemporaryDirectory(prefix="asvd-") as folder:
        path = os.path.join(folder, "table.parquet") if output is None else given(output)
        run(
            arguments,
            path,
            features,
            checked,
            resources,
            save_graphs=save_graphs,
            overwrite=overwrite,
            lists=ListOptions.of(encoding, root, path_column, segments, allow_remote),
            prune=prune,
            shard=None if shard is None else Shard.parse(shard),
            progress=(lambda done, total, _: progress(done, total)) if progress else None,
        )
        return read_table(path)


spell_out(extract, DEFAULTS, Settings.__annotations__.get)
