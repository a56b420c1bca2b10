"""Commands that tell what this installation has."""

from typing import Annotated

import typer

from . import options as o
from .own_sets import with_own_sets
from .printing import print_json, print_table, show


def features(
    sets: Annotated[list[str] | None, typer.Argument(metavar="[SET]...", help="Only these sets.")] = None,
    as_json: o.Json = False,
) -> None:
    """List every feature set and column, with unit and source.

    \b
    Examples:
      asvd features
      asvd features asvd dfa --json
    """
    from ..features import resolve

    chosen = resolve(with_own_sets(sets or ["all"]))
    if as_json:
        print_json(
            [
                {"name": each.name, "version": each.version, "summary": each.summary, "source": each.source}
                | {"columns": [column._asdict() | {"name": name} for name, column in each.named_columns.items()]}
                for each in chosen
            ]
        )
        return
    for each in chosen:
        show(f"{each.name}: {each.summary} ({each.source})")
        rows = [(name, column.unit, column.meaning) for name, column in each.named_columns.items()]
        print_table(["column", "unit", "meaning"], rows)
        show()
