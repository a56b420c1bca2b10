"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

import typer

from ..analysis import options as analysis
from ..errors import AsvdError
from ..settings import DECLARATIONS, defaults_of, spell_out
from ..system.debugging import start_debugging

Command = TypeVar("Command", bound=Callable[..., None])

_FLAGS = {"k": ["--k", "-k"], "pairs": ["--pairs/--no-pairs"]}


def option(*names: str, value: str, help: str) -> Any:
    """A Typer option. Its default is not shown, since the help tells it in users' terms."""
    return typer.Option(*names, metavar=value or None, help=help, show_default=False)


def with_settings(names: Iterable[str]) -> Callable[[Command], Command]:
    """Gives a command that takes `**settings` an option for each of these settings."""

    def annotate(name: str) -> Any:
        declared = DECLARATIONS[name]
        flag = "--" + name.replace("_", "-")  # Without it, a switch would get a second form that starts with --no.
        return Annotated[declared.kind, option(flag, value=declared.value, help=declared.help)]

    def decorate(command: Command) -> Command:
        spell_out(command, defaults_of(names), annotate)
        return command

    return decorate


def with_analysis_options(command: Command) -> Command:
    """Gives a command that takes `**options` the options of the analysis function of the same name."""

    def annotate(name: str) -> Any:
        declared = analysis.DECLARATIONS[name]
        flags = _FLAGS.get(name, ["--" + name.replace("_", "-")])
        return Annotated[declared.kind, option(*flags, value=declared.metavar, help=declared.help)]

    spell_out(
        command, {name: analysis.DEFAULTS[name] for name in analysis.OPTIONS_BY_FUNCTION[command.__name__]}, annotate
    )
    return command


def with_debug_option(command: Callable[..., None]) -> Callable[..., None]:
    """The command with the option `--debug`, so that this may stand before or after the command's name."""

    @functools.wraps(command)
    def run(debug: bool = False, **arguments: Any) -> None:
        if debug:
            start_debugging()
        command(**arguments)

    signature = inspect.signature(command)
    option = inspect.Parameter("debug", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Debug)
    run.__signature__ = signature.replace(parameters=[*signature.parameters.values(), option])  # type: ignore[attr-defined]
    run.__annotations__ = command.__annotations__ | {"debug": Debug}
    return run


def whole_numbers(option_name: str, text: str | None, example: str) -> list[int] | None:
    try:
        return None if text is None else [int(number) for number in text.split(",")]
    except ValueError:
        raise AsvdError(f"{option_name} takes numbers such as {example}, not {text!r}") from None


_INPUTS = (
    "Folders, files, archives (.zip .tar .parquet), URLs (s3:// gs:// https://), globs, "
    "lists (.csv .tsv .txt .xlsx .jsonl .parquet .mf), playlists (.m3u .pls .xspf) or cue sheets."
)
File = Annotated[str, typer.Argument(metavar="FILE", help="An audio file.")]
InputPaths = Annotated[list[str], typer.Argument(metavar="INPUT...", help=_INPUTS)]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show tracebacks, also the workers'. Or set ASVD_DEBUG=1.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing output.")]
Encoding = Annotated[
    str | None, option(value="NAME", help="Code page of old lists, tags and names in a ZIP, such as cp1251.")
]
Root = Annotated[
    str | None, option(value="FOLDER", help="Find a list's entries below this folder or archive, by name or id.")
]
PathColumn = Annotated[
    str | None, option(value="COLUMN", help="The list's column that names the files or holds the audio.")
]
Segments = Annotated[
    str | None,
    option(
        value="START,END", help="The list's columns with each row's start and its end or duration, in seconds or m:ss."
    ),
]
AllowRemote = Annotated[bool, typer.Option("--allow-remote", help="Fetch the URLs that a list holds.")]
Features = Annotated[
    str | None, option(value="SETS", help="Feature sets, with commas; recommended; all; or your own, as module:NAME.")
]
Backend = Annotated[
    str,
    option(
        value="auto|cpu|cuda",
        help="Default: auto, where a GPU joins long runs. Its values agree with the CPU's to about 0.1%; "
        "with cpu, every run gives the same bits.",
    ),
]
Jobs = Annotated[int | None, option("--jobs", "-j", value="N", help="Worker processes. Default: all usable cores.")]
Table = Annotated[str, typer.Argument(metavar="TABLE", help="A table from `asvd extract`.")]
Columns = Annotated[
    str | None,
    option(value="SETS|COLUMNS", help="With commas; * matches anything. Default: all, but models leave out quality."),
]
