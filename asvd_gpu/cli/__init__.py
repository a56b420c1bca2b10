"""The `asvd` command: parse, call the library, print. Commands import the library only when they run."""

import atexit
import contextlib
import gc
import logging
import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from .. import __version__
from ..errors import AsvdError, cause
from ..notices import AsvdWarning
from ..system.debugging import is_debugging, print_traceback, start_debugging
from . import about, clip, collection, doctor, learning, tables, tracks
from .options import Debug, with_debug_option
from .printing import MessageHandler, say

EXAMPLES = """\b
Examples:
  asvd demo
  asvd extract ~/Music -o music.parquet
  asvd describe song.flac
  asvd report music.parquet -o report.html
  asvd similar music.parquet song.flac
  asvd duplicates music.parquet

\b
Exit status: 0 done; 1 done, but some files or sets failed;
2 wrong usage or nothing usable; 130 interrupted."""

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=EXAMPLES,
)
for command in (
    collection.extract,
    collection.merge,
    clip.describe,
    about.features,
    collection.demo,
    doctor.doctor,
    clip.graph,
    clip.plot,
    clip.segment,
    tables.export,
    tables.compare,
    tables.rank,
    learning.evaluate,
    learning.train,
    learning.predict,
    tables.report,
    tracks.similar,
    tracks.duplicates,
):
    app.command()(with_debug_option(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"asvd {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
    debug: Debug = False,
) -> None:
    """Turn a music collection into a table of descriptors, and the table into answers."""
    if debug or is_debugging():
        start_debugging()


def main() -> None:
    # Collecting garbage among the libraries' objects, while they load and at exit, takes a third of a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow's own allocator keeps what it has freed.
    if not sys.warnoptions:  # The libraries' remarks are for programmers, who can ask for them with PYTHONWARNINGS.
        warnings.simplefilter("ignore")
    warnings.simplefilter("ignore", AsvdWarning)  # Their messages are printed from the log.
    logging.getLogger().addHandler(logging.NullHandler())  # Libraries log URLs, which may hold secrets.
    package_log = logging.getLogger("asvd_gpu")
    package_log.addHandler(MessageHandler())
    package_log.setLevel(logging.INFO)
    package_log.propagate = False
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="asvd", windows_expand_args=False)  # We read globs ourselves, and not every * is one.
    except (AsvdError, OSError, MemoryError) as error:
        print_traceback(error)
        name = getattr(error, "filename", None)
        prefix = f"{os.fsdecode(name)}: " if isinstance(name, str | bytes) else ""
        say(f"Error: {prefix}{cause(error)}")
        sys.exit(2)
    except (KeyboardInterrupt, SystemExit) as ending:
        if isinstance(ending, SystemExit) and ending.code != 130:
            raise
        print_traceback(ending)
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(130)  # Python would wait for the threads that are still fitting or fetching.
