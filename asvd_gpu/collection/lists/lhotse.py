"""The recordings and cuts of Lhotse's manifests, as the flat records of any other list."""

from collections.abc import Mapping
from typing import Any

from ...errors import AsvdError

_OF_SUPERVISIONS = ("text", "speaker", "language", "gender")
_OF_A_CUT = ("id", "start", "duration", "channel")


def is_lhotse(record: Mapping[Any, Any]) -> bool:
    is_recording = isinstance(record.get("sources"), list) and "sampling_rate" in record
    return is_recording or (str(record.get("type")).endswith("Cut") and "id" in record)


def flat_record(record: Mapping[Any, Any], where: str) -> dict[str, Any]:
    """Its file as `path`. A cut also has its times, its custom fields, and those of its supervisions as lists."""
    (recording,) = _mappings([record if "sources" in record else record.get("recording")]) or [{}]
    sources = _mappings(recording.get("sources"))
    is_altered = any(each.get("name") != "Resample" for each in _mappings(recording.get("transforms")))
    if len(sources) != 1 or sources[0].get("type") not in ("file", "url") or is_altered:
        raise AsvdError(
            f"{where} is not one stretch of one file, but mixed, transformed or made by a command; "
            "write its audio out with Lhotse first"
        )
    flat = {"path": sources[0].get("source")} | {name: record[name] for name in _OF_A_CUT if name in record}
    supervised: dict[str, list[Any]] = {}
    for supervision in _mappings(record.get("supervisions")):
        for name, value in ({name: supervision.get(name) for name in _OF_SUPERVISIONS} | _custom(supervision)).items():
            if value is not None and value not in supervised.setdefault(name, []):
                supervised[name].append(value)
    return flat | {name: value for name, value in (supervised | _custom(record)).items() if name not in flat}


def _custom(record: Mapping[Any, Any]) -> dict[Any, Any]:
    return dict(record["custom"]) if isinstance(record.get("custom"), Mapping) else {}


def _mappings(value: Any) -> list[Mapping[Any, Any]]:
    return [each for each in value if isinstance(each, Mapping)] if isinstance(value, list) else []
