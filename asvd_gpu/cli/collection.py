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
from .printing import print_json, print_table, progress_bar, say, show

if TYPE_CHECKING:
    from ..batch.run import Summary

_IS_OUR_FAULT = re.compile(r"the worker crashed|unexpected \w+: ")


@o.with_settings(settings_of())
def extract(
    inputs: o.InputPaths,
    output: Annotated[
        str, o.option("--output", "-o", value="OUT", help="x.parquet, or x/ for a dataset; also in a bucket.")
    ],
    features: o.Features = "asvd",
    overwrite: o.Overwrite = False,
    prune: Annotated[bool, typer.Option("--prune", help="Remove the rows of folders that are gone or empty.")] = False,
    jobs: o.Jobs = None,
    backend: o.Backend = "auto",
    device: Annotated[str | None, o.option(value="0,1,...", help="The GPUs to use. Default: all.")] = None,
    scheduler: Annotated[str | None, o.option(value="ADDRESS", help="Run on this Dask scheduler.")] = None,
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

    Run the same command again to go on after an interruption, or to add files or feature sets.

    \b
    Examples:
      asvd extract ~/Music -o music.parquet
      asvd extract ~/Music -o songs.parquet --features recommended --window 30 --pool
      asvd extract labels.csv -o all.parquet --features all
      asvd extract labels.csv --root clips.zip -o clips.parquet
      asvd extract "live/*.flac" -o windows/ --window 30
    """
    from ..batch.resources import Resources
    from ..collection.lists.reading import ListOptions

    resources = Resources(backend, o.whole_numbers("--device", device, "0 or 0,2"), jobs, scheduler, timeout)
    lists = ListOptions.of(encoding, root, path_column, segments, allow_remote)
    files = {"save_graphs": save_graphs, "overwrite": overwrite, "prune": prune, "lists": lists}
    summary = run_with_progress(inputs, output, features, Settings(**settings), resources, **files)
    if as_json:
        print_json({"output": printable(output), **dataclasses.asdict(summary)})
    if summary.failed_rows or summary.unfinished_rows:
        raise typer.Exit(2 if summary.failed_rows == summary.rows else 1)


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
    run_with_progress([music], table, "asvd", Settings(), Resources(), overwrite=True)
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
    show("For your own music: asvd extract ~/Music -o music.parquet --features recommended")


def run_with_progress(inputs: Any, output: str, *arguments: Any, **keywords: Any) -> "Summary":
    """Run an extraction with a progress bar, then print its failures and its summary."""
    from ..batch.run import run
    from ..collection.arguments import as_arguments

    try:
        with progress_bar() as progress:
            summary = run(as_arguments(inputs), output, *arguments, progress=progress, **keywords)
    except KeyboardInterrupt:
        say("Interrupted. The same command goes on where it stopped.")
        raise typer.Exit(130) from None
    for failure in summary.first_errors:
        say(f"Failed: {failure['path']}: {failure['error']}")
    if (more := summary.failed_rows + summary.unfinished_rows - len(summary.first_errors)) > 0:
        say(f"{more:,} more failed; see the table's columns error and warnings.")
    if not is_debugging() and any(_IS_OUR_FAULT.search(each["error"]) for each in summary.first_errors):
        say("That may be a fault of ours. Run the command again with --debug to see where it happened.")
    if summary.unfinished_rows:
        say(f"A feature set is missing from {counted(summary.unfinished_rows, 'row')}; the same command tries again.")
    work = f"Computed {counted(summary.computed_files, 'file')} in {summary.seconds:.1f} s"
    rate = f" ({summary.computed_files / summary.seconds:.1f}/s)." if summary.computed_files else "."
    counts = {"file": summary.skipped_files, "archive": summary.skipped_archives}
    skipped = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    skipped = skipped and f" Skipped {skipped}."
    say(
        f"{printable(output)}: {counted(summary.rows, 'row')}, {summary.failed_rows:,} failed, "
        f"{summary.warned_rows:,} with warnings.{skipped} {work}{rate}"
    )
    return summary
