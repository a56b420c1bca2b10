"""Options that several commands share."""

from typing import Annotated, Any

import typer


def option(*names: str, value: str, help: str) -> Any:
    """Defaults are told in the help, in users' terms."""
    return typer.Option(*names, metavar=value, help=help, show_default=False)


def passed_on(arguments: dict[str, Any]) -> dict[str, Any]:
    """A command's arguments, for the library function that has the same ones."""
    return {name: value for name, value in arguments.items() if name != "as_json"}


File = Annotated[str, typer.Argument(metavar="FILE", help="An audio file.")]
InputPaths = Annotated[
    list[str], typer.Argument(metavar="INPUT...", help="Folders, files, globs, or lists (.csv .tsv .txt .m3u .mf).")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing output.")]
Encoding = Annotated[str | None, option(value="NAME", help="Code page of a list that is not Unicode, such as cp1252.")]
Features = Annotated[str, option(value="SETS", help="Feature sets, with commas, or all. Default: asvd.")]
Offset = Annotated[str, option(value="SECONDS|middle", help="Where the excerpt starts. Default: 0.")]
Duration = Annotated[str | None, option(value="SECONDS|all", help="Length of the excerpt. Default: 30.")]
Method = Annotated[str, option(value="louvain|leiden", help="How communities are found. Default: louvain.")]
Resolution = Annotated[float, option(value="R", help="Higher gives more, smaller communities. Default: 1.")]
Seed = Annotated[int | None, option(value="N", help="Visit nodes in a shuffled order. Default: time order.")]
KeyMethod = Annotated[str, option(value="peaks|toolbox", help="The chroma behind the set tonal. Default: peaks.")]
Dimension = Annotated[int, option(value="M", help="Embedding dimension. Default: 12.")]
Delay = Annotated[int, option(value="SAMPLES", help="Embedding delay. Default: 7.")]
Share = Annotated[float, option(value="P", help="Threshold, as a share of the mean distance. Default: 0.7.")]
Theiler = Annotated[int, option(value="SAMPLES", help="Lags up to this are ignored. Default: 30.")]
Backend = Annotated[str, option(value="auto|cpu|cuda", help="Default: auto, CUDA if it passes a self-check.")]
Jobs = Annotated[int | None, option("--jobs", "-j", value="N", help="Worker processes. Default: all usable cores.")]
Table = Annotated[str, typer.Argument(metavar="TABLE", help="A table from `asvd extract`.")]
Columns = Annotated[str | None, option(value="SETS|COLUMNS", help="With commas; * matches anything. Default: all.")]
Label = Annotated[str, option(value="COLUMN", help="The column of the classes. Default: label.")]
Labels = Annotated[str | None, option(value="FILE", help="A list of files whose columns are joined first.")]
Group = Annotated[str | None, option(value="COLUMN", help="Keep each value, such as an artist, in one fold.")]
CLASSIFIER_NAMES = (
    "logistic, one-vs-rest, mlp (16 units), mlp-32, mlp-32-32, svm-poly, svm-rbf, random-forest, "
    "naive-bayes, knn, kstar, tree, one-rule or gmm"
)
Selection = Annotated[str | None, option(value="none|serra", help="serra: CFS, then 30 principal components.")]
