"""Commands that work through a collection."""

import dataclasses
import re
import shlex
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import counted
from ..settings import Settings, settings_of
from ..system.debugging import is_debugging
from ..system.files import printable
from . import options as o
from .own_sets import with_own_sets
from .printing import print_json, print_table, progress_bar, say, show

if TYPE_CHECKING:
    from ..batch.summary import Summary

_IS_OUR_FAULT = re.compile(r"the worker crashed|unexpected \w+: ")
_Output = Annotated[
    str, o.option("--output", "-o", value="OUT", help="x.parquet, or x/ for a dataset; also in a bucket.")
]


@o.with_settings(settings_of())
def extract(
    inputs: o.InputPaths,
    output: _Output,
    features: o.Features = None,
    overwrite: o.Overwrite = False,
    prune: Annotated[bool, typer.Option("--prune", help="Remove the rows of folders that are gone or empty.")] = False,
    jobs: o.Jobs = None,
    backend: o.Backend = "auto",
    device: Annotated[str | None, o.option(value="0,1,...", help="The GPUs to use. Default: all.")] = None,
    scheduler: Annotated[str | None, o.option(value="ADDRESS", help="Run on this Dask scheduler.")] = None,
    shard: Annotated[
        str | None, o.option(value="I/N", help="Only share I of N of the inputs, from 0; see merge.")
    ] = None,
    timeout: Annotated[float, o.option(value="SECONDS", help="Give up on a stalled decoder. Default: 60.")] = 60,
    encoding: o.Encoding = None,
    root: o.Root = None,
    path_column: o.PathColumn = None,
    segments: o.Segments = None,
    allow_remote: o.AllowRemote = False,
    save_graphs: Annotated[
        str | None, o.option(value="PATH", help="Also write envelopes, edges and communities; usable as INPUT.")
    ] = None,
    as_json: o.Json = False,
    **settings: Any,
) -> None:
    """Write a Parquet table with a row for each audio file.

    A row describes the whole recording, in windows of 30 s, unless an option says otherwise. A new table gets the
    recommended sets. Run the same command again to go on after an interruption, or to add files or feature sets.

    \b
    Examples:
      asvd extract ~/Music -o music.parquet
      asvd extract ~/Music -o music.parquet --features quality
      asvd extract labels.csv -o all.parquet --features all
      asvd extract labels.csv --root clips.zip -o clips.parquet
      asvd extract "live/*.flac" -o windows/ --window 30
    """
    from ..batch.resources import Resources
    from ..collection.lists.reading import ListOptions
    from ..collection.shards import Shard

    resources = Resources(backend, o.whole_numbers("--device", device, "0 or 0,2"), jobs, scheduler, timeout)
    lists = ListOptions.of(encoding, root, path_column, segments, allow_remote)
    files: dict[str, Any] = {"save_graphs": save_graphs, "overwrite": overwrite, "prune": prune, "lists": lists}
    files["shard"] = None if shard is None else Shard.parse(shard)
    sets = None if features is None else with_own_sets([features])
    summary = run_with_progress(inputs, output, sets, Settings(**settings), resources, as_json=as_json, **files)
    if summary.failed_rows or summary.unfinished_rows:
        raise typer.Exit(2 if summary.failed_rows == summary.rows else 1)


def merge(
    tables: Annotated[list[str], typer.Argument(metavar="TABLE...", help="Tables with equal sets and settings.")],
    output: _Output,
    overwrite: o.Overwrite = False,
    partial: Annotated[bool, typer.Option("--partial", help="Allow missing or unfinished shards.")] = False,
    as_json: o.Json = False,
) -> None:
    """Join tables, such as those of `extract --shard`, into one that extract can update.

    \b
    Examples:
      asvd extract ~/Music -o shards/0.parquet --shard 0/2
      asvd extract ~/Music -o shards/1.parquet --shard 1/2
      asvd merge shards/0.parquet shards/1.parquet -o whole.parquet
    """
    from ..table.union import merge

    result = merge(tables, output, overwrite=overwrite, partial=partial)
    if as_json:
        print_json({"output": printable(output), **result})
    rows = f"{counted(result['rows'], 'row')}, {result['failed_rows']:,} failed"
    say(f"{printable(output)}: {rows}, from {counted(result['tables'], 'table')}.")


def demo(folder: Annotated[str, typer.Argument(metavar="[FOLDER]", help="Where to put it.")] = "asvd-demo") -> None:
    """Synthesise a small collection, extract it, and show the result.

    \b
    Example:
      asvd demo
    """
    from ..analysis import report
    from ..batch.resources import Resources
    from ..demo import write_collection
    from ..table.reading import read_table

    say("Synthesising 40 clips in four styles.")
    music = write_collection(folder)
    table = (music.parent / "demo.parquet").as_posix()
    say("Extracting their descriptors.")
    run_with_progress([music], table, None, Settings(), Resources(), overwrite=True)
    page = music.parent / "report.html"
    say("Testing how well those tell the styles apart, and drawing the report.")
    report(table, page, overwrite=True)
    names = ["asvd_modularity", "asvd_communities", "asvd_degree", "asvd_density"]
    means = read_table(table).group_by("label").aggregate([(name, "mean") for name in names])
    rows = [list(row.values()) for row in means.sort_by("asvd_modularity_mean").to_pylist()]
    show("\nMeans by style:")
    print_table(["label", *(name.removeprefix("asvd_") for name in names)], rows)
    show()
    show(f"The report, for a browser: {page}")
    show(f"This was: asvd extract {shlex.quote(music.as_posix())} -o {shlex.quote(table)}")
    show("For your own music: asvd extract ~/Music -o music.parquet")


def run_with_progress(inputs: Any, output: str, *arguments: Any, as_json: bool = False, **keywords: Any) -> "Summary":
    """Run an extraction with a progress bar, then print its failures and its summary."""
    from ..batch.run import run
    from ..batch.summary import Summary
    from ..collection.arguments import as_arguments

    summary = Summary()
    try:
        with progress_bar() as progress:
            run(as_arguments(inputs), output, *arguments, progress=progress, summary=summary, **keywords)
    except KeyboardInterrupt:
        summary.interrupted = True
        say(f"Interrupted. {_work(summary)} The same command goes on where it stopped.")
    else:
        _say_failures(summary)
        say(f"{printable(output)}: {_contents(summary)} {_work(summary)}")
    if as_json:
        print_json({"output": printable(output), **dataclasses.asdict(summary)})
    if summary.interrupted:
        raise typer.Exit(130)
    return summary


def _say_failures(summary: "Summary") -> None:
    for failure in summary.first_errors:
        say(f"Failed: {failure['path']}: {failure['error']}")
    if (more := summary.failed_rows + summary.unfinished_rows - len(summary.first_errors)) > 0:
        say(f"{more:,} more failed; see the table's columns error and warnings.")
    if not is_debugging() and any(_IS_OUR_FAULT.search(each["error"]) for each in summary.first_errors):
        say("That may be a fault of ours. Run the command again with --debug to see where it happened.")
    if summary.unfinished_rows:
        say(f"A feature set is missing from {counted(summary.unfinished_rows, 'row')}; the same command tries again.")


def _contents(summary: "Summary") -> str:
    """What the table holds, and what was skipped."""
    text = (
        f"{counted(summary.rows, 'row')}, {summary.failed_rows:,} failed, {summary.warned_rows:,} with warnings; "
        f"{_hours(summary.audio_hours)} of audio."
    )
    counts = {"file": summary.skipped_files, "archive": summary.skipped_archives}
    skipped = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    return f"{text} Skipped {skipped}." if skipped else text


def _work(summary: "Summary") -> str:
    """What this run has computed, and how fast."""
    text = f"Computed {counted(summary.computed_files, 'file')} in {summary.seconds:.1f} s"
    if not summary.computed_files:
        return f"{text}."
    speed = f"{summary.times_real_time:,.{0 if summary.times_real_time >= 10 else 1}f} times real time"
    return f"{text} ({summary.computed_files / summary.seconds:.1f}/s): {_hours(summary.computed_hours)} at {speed}."


def _hours(hours: float) -> str:
    """Hours with at least two significant digits, as far as four decimals allow."""
    decimals = next((count for count in (1, 2, 3) if hours >= 10 ** (1 - count)), 4 if hours else 0)
    return f"{hours:,.{decimals}f} hours"
