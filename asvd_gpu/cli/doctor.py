"""The command that checks an installation and its GPUs."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import AsvdError, cause, counted
from . import options as o
from .printing import print_json, print_table, say, show

_RUNS = {"runs": "asvd", "recommended_runs": "recommended"}


def doctor(
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Where the report goes. Default with a GPU: asvd-doctor-TIME.md."
        ),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Report versions, decoders and GPUs; check each GPU, and time whole runs.

    With a GPU, all of that and the device's log are also written to one file, to attach to a bug report.
    The exit status is 1 if a GPU gives wrong answers.

    \b
    Example:
      asvd doctor
    """
    from ..doctor import examine, trial_runs

    report = examine()
    if not as_json:
        print_table(["", ""], _installation(report))
        for line in ("", *_device_lines(report)):
            show(line, "    " if line.startswith(" ") else "")
        say("Timing whole runs on synthetic songs.")
    for key, features in _RUNS.items():
        report[key] = trial_runs(report, features)
    if as_json:
        print_json(report)
    else:
        for line in ("", *_run_lines(report)):
            show(line)
    if output or report["devices"]:
        _write_report(report, output or Path(time.strftime("asvd-doctor-%Y%m%d-%H%M%S.md")))
    checks = [check for device in report["devices"] for check in device["checks"].values()]
    gpu_runs = [run for key in _RUNS for run in report[key] if run["backend"] == "cuda"]
    if faults := [each for each in (*checks, *gpu_runs) if each["fault"]]:
        if all(each["community_engine"] == "cugraph" for each in faults):
            say("cuGraph failed its check; use --backend auto, or --community-engine cpu.")
        else:
            say("A GPU failed its check; use --backend cpu, or --device to leave it out.")
        raise typer.Exit(1)


def _installation(report: dict[str, Any]) -> list[tuple[str, Any]]:
    packages = [(name, version or "not installed") for name, version in report["versions"].items()]
    return [*packages, *report["decoders"].items(), ("usable cores", report["cores"])]


def _device_lines(report: dict[str, Any]) -> Iterator[str]:
    if not report["devices"]:
        yield f"No GPU is used: {report['no_cuda_because']}. The CPU back end is."
        yield f"{report['advice']}."
    for device in report["devices"]:
        yield f"GPU {device['number']}: {device['name']}, {device['memory'] / 2**30:.0f} GiB"
        for name, check in device["checks"].items():
            if check["fault"]:
                yield f"  {name}: WRONG: {check['fault']}"
            else:
                cores = check["cpu_seconds"] / check["gpu_seconds"]
                yield (
                    f"  {name}: agrees with the CPU. GPU {check['gpu_seconds']:.3f} s, one core "
                    f"{check['cpu_seconds']:.3f} s: worth {cores:.1f} cores, beside the {report['cores']} here."
                )


def _run_lines(report: dict[str, Any]) -> Iterator[str]:
    """The timed runs as Markdown."""
    cores = f"{counted(report['cores'], 'core')} of {report['processor']}"
    hardware = ", ".join([cores, *(each["name"] for each in report["devices"])])
    yield f"asvd-gpu {report['versions']['asvd-gpu']} on {hardware}."
    yield "Stereo songs of 30 s at 44.1 kHz, from the page cache, after start-up:"
    yield ""
    yield "| Features    | Back end | Communities | Format | Files a second |"
    yield "|-------------|----------|-------------|--------|---------------:|"
    for key, features in _RUNS.items():
        for run in report[key]:
            engine = "cuGraph" if run["community_engine"] == "cugraph" else "our Louvain"
            rate = "failed" if run["fault"] else f"{run['files_a_second']:,.0f}"
            yield f"| {features:11} | {run['backend']:8} | {engine:11} | {run['format']:6} | {rate:>14} |"
    for fault in dict.fromkeys(run["fault"] for key in _RUNS for run in report[key] if run["fault"]):
        yield ""
        yield f"Failed: {fault}."


def _write_report(report: dict[str, Any], path: Path) -> None:
    lines = ["# asvd doctor", "", *(f"- {name}: {value}" for name, value in _installation(report)), ""]
    lines += [*(f"    {line}" for line in _device_lines(report)), "", *_run_lines(report)]
    logs = [(f"The log of GPU {device['number']}", device["log"]) for device in report["devices"]]
    logs += [
        ("The log of a GPU that failed in a timed run", run["log"])
        for key in _RUNS
        for run in report[key]
        if run.get("log")
    ]
    for title, log in logs:
        lines += ["", f"## {title}", "", *(f"    {line}" for line in log.splitlines())]
    try:
        path.write_text("\n".join(lines) + "\n", "utf-8")
    except OSError as error:
        raise AsvdError(f"cannot write {path}: {cause(error)}") from None
    say(f"Wrote the report to {path}.")
