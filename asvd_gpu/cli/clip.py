"""Commands about one file."""

from typing import Annotated

from . import options as o
from .printing import print_json, print_table, say


def describe(
    file: o.File,
    features: o.Features = "asvd",
    offset: o.Offset = "0",
    duration: o.Duration = None,
    communities: o.Method = "louvain",
    resolution: o.Resolution = 1.0,
    seed: o.Seed = None,
    key_method: o.KeyMethod = "peaks",
    recurrence_m: o.Dimension = 12,
    recurrence_tau: o.Delay = 7,
    recurrence_p: o.Share = 0.7,
    recurrence_theiler: o.Theiler = 30,
    as_json: o.Json = False,
) -> None:
    """Print one file's descriptors.

    \b
    Examples:
      asvd describe song.flac
      asvd describe song.flac --features all --offset middle --json
    """
    settings = {name: value for name, value in locals().items() if name not in ("file", "as_json")}
    from ..batch.describe import describe

    row = describe(file, **settings)
    if as_json:
        print_json(row)
        return
    hidden = ("status", "error", "warnings", "backend")
    print_table(["", ""], [(name, value) for name, value in row.items() if name not in hidden])
    for warning in row["warnings"]:
        say(f"Warning: {warning}")


def graph(
    file: o.File,
    output: Annotated[
        str, o.option("--output", "-o", value="OUT", help="A .net, .gexf, .graphml or .csv file.")
    ],
    offset: o.Offset = "0",
    duration: o.Duration = None,
    communities: o.Method = "louvain",
    resolution: o.Resolution = 1.0,
    seed: o.Seed = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Write a clip's visibility graph for Gephi or Pajek.

    Each node has its envelope value and its community.

    \b
    Example:
      asvd graph song.flac -o song.gexf
    """
    given = locals()
    from ..batch.describe import open_clip
    from ..features.asvd import clip_graph
    from ..files import check_output, replacing
    from ..graph.files import FORMATS, graph_lines
    from ..settings import Settings

    suffix = check_output(output, FORMATS, overwrite)
    with open_clip(file, Settings.pick(given)) as clip:
        envelope, graph, found = clip_graph(clip)
    with replacing(output) as temporary, open(temporary, "w") as stream:
        stream.writelines(f"{line}\n" for line in graph_lines(suffix, envelope, graph.edges, found.labels))
    say(f"{output}: {graph.node_count:,} nodes, {graph.edge_count:,} edges, {found.count} communities.")
