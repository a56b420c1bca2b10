"""Commands that tell what this installation has."""

from typing import Annotated, Any

import typer

from ..errors import counted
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
    """Report versions, decoders and GPUs; check each GPU, and time whole runs.

    The exit status is 1 if a GPU gives wrong answers.

    \b
    Example:
      asvd doctor
    """
    from ..doctor import examine, trial_runs

    report = examine()
    if not as_json:
        _show_installation(report)
        say("Timing whole runs on synthetic songs.")
    report["runs"] = trial_runs(report)
    if as_json:
        print_json(report)
    else:
        _show_runs(report)
    checks = [check for device in report["devices"] for check in device["checks"].values()]
    if any(each["fault"] for each in [*checks, *(run for run in report["runs"] if run["backend"] == "cuda")]):
        say("A GPU failed its check; use --backend cpu, or --device to leave it out.")
        raise typer.Exit(1)


def _show_installation(report: dict[str, Any]) -> None:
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


def _show_runs(report: dict[str, Any]) -> None:
    """Prints the timed runs as Markdown, to be pasted into a report."""
    hardware = [
        f"{counted(report['cores'], 'core')} of {report['processor']}",
        *(each["name"] for each in report["devices"]),
    ]
    show()
    show(f"asvd-gpu {report['versions']['asvd-gpu']} on {', '.join(hardware)}.")
    show("Stereo songs of 30 s at 44.1 kHz, from the page cache, after start-up:")
    show()
    show("| Back end | Communities | Format | Files a second |")
    show("|----------|-------------|--------|---------------:|")
    for run in report["runs"]:
        engine = "cuGraph" if run["community_engine"] == "cugraph" else "our Louvain"
        rate = "failed" if run["fault"] else f"{run['files_a_second']:,.0f}"
        show(f"| {run['backend']:8} | {engine:11} | {run['format']:6} | {rate:>14} |")
    for fault in dict.fromkeys(run["fault"] for run in report["runs"] if run["fault"]):
        show()
        show(f"Failed: {fault}.")
