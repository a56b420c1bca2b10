"""Commands that tell what this installation has."""

from typing import Annotated

import typer

from . import options as o
from .printing import print_json, print_table, say, show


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

    chosen = resolve(sets or "all")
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


def doctor(as_json: o.Json = False) -> None:
    """Report versions, decoders and GPUs; check and time each GPU.

    The exit status is 1 if a GPU gives wrong answers.

    \b
    Example:
      asvd doctor
    """
    from ..doctor import examine

    report = examine()
    if as_json:
        print_json(report)
    else:
        packages = [(name, version or "not installed") for name, version in report["versions"].items()]
        print_table(["", ""], [*packages, *report["decoders"].items(), ("usable cores", report["cores"])])
        show()
        if not report["devices"]:
            show(f"No GPU is used: {report['no_cuda_because']}. The CPU back end is.")
            show(f"{report['advice']}.")
        for device in report["devices"]:
            show(f"GPU {device['number']}: {device['name']}, {device['memory'] / 2**30:.0f} GiB")
            for name, check in device["checks"].items():
                if check["fault"]:
                    show(f"  {name}: WRONG: {check['fault']}", "    ")
                    continue
                cores = check["cpu_seconds"] / check["gpu_seconds"]
                show(
                    f"  {name}: agrees with the CPU. GPU {check['gpu_seconds']:.3f} s, one core "
                    f"{check['cpu_seconds']:.3f} s: worth {cores:.1f} cores, beside the {report['cores']} here.",
                    "    ",
                )
    if any(check["fault"] for device in report["devices"] for check in device["checks"].values()):
        say("A GPU failed its check; use --backend cpu, or --device to leave it out.")
        raise typer.Exit(1)
