"""Commands about one file."""

import itertools
from pathlib import Path
from typing import Annotated, Any

from ..settings import DESCRIBE_SETTINGS, Settings, settings_of
from . import options as o
from .own_sets import with_own_sets
from .printing import cell, print_json, print_table, say

_MAX_ITEMS_SHOWN = 40
_OVERVIEW = {
    "duration_s": "{:.1f} s",
    "analysed_s": "{:.1f} s",
    "beat_bpm": "{:.2f} BPM",
    "beat_confidence": "{:.2f}",
    "tonal_key": "{}",
    "tonal_camelot": "{}",
    "quality_lufs": "{:.1f} LUFS",
    "quality_true_peak": "{:.1f} dBTP",
    "asvd_modularity": "{:.4g}",
    "asvd_communities": "{}",
    "asvd_degree": "{:.4g}",
    "asvd_density": "{:.4g}",
}


@o.with_settings(DESCRIBE_SETTINGS)
def describe(
    file: o.File,
    features: o.Features = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
    **settings: Any,
) -> None:
    """Print one file's tempo, key, loudness and visibility descriptor.

    They describe the whole recording, unless an option says otherwise. --json adds the other recommended descriptors,
    and --features prints all columns of the sets that it names.

    \b
    Examples:
      asvd describe song.flac
      asvd describe song.flac --features all --offset middle --json
    """
    from ..batch.compiling import shared_compiling
    from ..batch.describe import describe
    from ..features import resolve
    from ..system.cores import usable_cores

    default_sets = "recommended,quality" if as_json else "asvd,beat,tonal,quality"
    sets = with_own_sets([default_sets if features is None else features])
    with shared_compiling(resolve(sets), usable_cores() - 1):
        row = describe(file, features=sets, encoding=encoding, **settings)
    if as_json:
        print_json(row)
        return
    print_table(["", ""], _overview(row) if features is None else _all_cells(row))
    for warning in row["warnings"]:
        say(f"Warning: {warning}")


def _overview(row: dict[str, Any]) -> list[tuple[str, Any]]:
    """The lines that `describe` prints by default, each under the name of its column."""
    lines = [(name, row[name]) for name in ("path", "tag_title", "tag_artist") if row[name]]
    for name, template in _OVERVIEW.items():
        lines.append((name, None if row[name] is None else template.format(row[name])))
    return lines


def _all_cells(row: dict[str, Any]) -> list[tuple[str, Any]]:
    hidden = {"status", "error", "warnings", "backend"}
    hidden |= {name for name in row if name.startswith("tag_") and row[name] is None}
    return [(name, _shown(name, value)) for name, value in row.items() if name not in hidden]


def _shown(name: str, value: Any) -> Any:
    """A value as `describe` prints it: the tempo as precisely as it is known, and of a long list only the start."""
    if name == "beat_bpm" and value:
        return f"{value:.2f}"
    if isinstance(value, list) and len(value) > _MAX_ITEMS_SHOWN:
        return f"{cell(value[:8])} and {len(value) - 8:,} more; --json has all"
    return value


@o.with_settings(settings_of("excerpt", "asvd", "communities", for_runs=False))
def graph(
    file: o.File,
    output: Annotated[str, o.option("--output", "-o", value="OUT", help="A .net, .gexf, .graphml or .csv file.")],
    overwrite: o.Overwrite = False,
    **settings: Any,
) -> None:
    """Write a clip's visibility graph for Gephi or Pajek.

    The clip is the first 30 s, unless an option says otherwise. Each node has its envelope value and its community.

    \b
    Example:
      asvd graph song.flac -o song.gexf
    """
    from ..batch.describe import open_clip
    from ..features.asvd import clip_graph
    from ..graph.files import FORMATS, graph_lines
    from ..system.files import check_output, replacing

    suffix = check_output(output, FORMATS, overwrite)
    with open_clip(file, Settings(**settings)) as clip:
        envelope, graph, found = clip_graph(clip)
    with replacing(output) as temporary, open(temporary, "w", encoding="utf-8", newline="") as stream:
        stream.writelines(f"{line}\n" for line in graph_lines(suffix, envelope, graph.edges, found.labels))
    say(f"{output}: {graph.node_count:,} nodes, {graph.edge_count:,} edges, {found.count} communities.")


@o.with_settings(settings_of("excerpt", "asvd", "communities", "recurrence", for_runs=False))
def plot(
    file: o.File,
    output: Annotated[
        str | None, o.option("--output", "-o", value="OUT", help="A .png, .svg or .pdf file. Default: NAME-KIND.png.")
    ] = None,
    kind: Annotated[str, o.option(value="NAME", help="graph (default), degrees, dfa, beats or recurrence.")] = "graph",
    overwrite: o.Overwrite = False,
    **settings: Any,
) -> None:
    """Draw a clip's waveform, envelope and graph, or another picture.

    The clip is the first 30 s, unless an option says otherwise.

    \b
    Examples:
      asvd plot song.flac -o song.png
      asvd plot song.flac --kind dfa -o dfa.svg
    """
    from ..batch.describe import open_clip
    from ..errors import require_choice
    from ..plots.clip import KINDS, clip_figure
    from ..plots.style import styled, without_controls
    from ..system.files import check_output, printable, replacing

    require_choice("kind", kind, KINDS)
    output = output or f"{Path(file).stem}-{kind}.png"
    suffix = check_output(output, (".png", ".svg", ".pdf"), overwrite)
    with styled():
        with open_clip(file, Settings(**settings)) as clip:
            figure = clip_figure(clip, kind, without_controls(Path(printable(file)).name))
        with replacing(output) as temporary:
            figure.savefig(temporary, format=suffix[1:], dpi=130)
    say(f"Wrote {output}.")


@o.with_settings(settings_of("excerpt", for_runs=False))
def segment(
    file: o.File,
    output: Annotated[
        str | None, o.option("--output", "-o", value="OUT", help="Also write Audacity labels, a .txt file.")
    ] = None,
    kernel: Annotated[
        int,
        o.option(value="FRAMES", help="Frames of 50 ms that a border parts; more gives longer sections. Default: 128."),
    ] = 128,
    contrast: Annotated[
        float, o.option(value="SHARE", help="How far a border's novelty stands out, 0 to 1. Default: 0.1.")
    ] = 0.1,
    duration: Annotated[str, o.option(value="SECONDS|all", help="Length of the excerpt. Default: all.")] = "all",
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    **settings: Any,
) -> None:
    """Print the sections of a recording, cut where its timbre changes.

    \b
    Examples:
      asvd segment song.flac
      asvd segment song.flac --kernel 256 -o song-labels.txt
    """
    from ..batch.describe import open_clip
    from ..features.structure import find_sections
    from ..system.files import check_output, replacing

    if output:
        check_output(output, (".txt",), overwrite)
    with open_clip(file, Settings(duration=duration, **settings)) as clip:
        edges = (find_sections(clip, kernel, contrast).edges + clip.excerpt.start / clip.excerpt.rate).round(6).tolist()
    sections = list(enumerate(itertools.pairwise(edges), 1))
    if output:
        with replacing(output) as temporary:
            temporary.write_text(
                "".join(f"{start:.6f}\t{end:.6f}\tsection {number}\n" for number, (start, end) in sections)
            )
    if as_json:
        print_json({"sections": [{"start_s": start, "end_s": end} for _, (start, end) in sections]})
    else:
        rows = [(number, f"{start:.2f}", f"{end:.2f}", f"{end - start:.2f}") for number, (start, end) in sections]
        print_table(["section", "start (s)", "end (s)", "length (s)"], rows)
