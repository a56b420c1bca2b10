"""What a run computes: the sets that were named, and those that its table already has."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..backends.clips import FrontEndWork
from ..backends.requests import Method
from ..dsp.envelope import RATE
from ..features import NAMES, built_in, is_built_in, resolve
from ..features.base import FeatureSet
from ..features.shared.envelope import box_deviations
from ..notices import IgnoredOptionWarning, warn
from ..settings import DECLARATIONS, DEFAULTS, EXCERPT_SETTINGS, Settings

if TYPE_CHECKING:  # Workers import this module, and have no need of Arrow.
    from ..table.schema import TableContents


@dataclass(frozen=True)
class ExtractionSpec:
    """The feature sets and settings of a run. The parent sends it to every worker."""

    sets: tuple[FeatureSet, ...]
    settings: Settings
    saves_graphs: bool = False
    encoding: str = ""
    """The code page of old tags, if one was named."""

    def continuing(self, stored: TableContents) -> ExtractionSpec:
        """This spec with the table's other built-in sets, and their stored settings wherever none was given."""
        named = {each.name for each in self.sets}
        others = [name for name in stored.sets if stored.is_built_in(name) and name not in named]
        sets = resolve([*(each.name if is_built_in(each) else each for each in self.sets), *others])
        own = self.settings.recorded(name for each in self.sets for name in each.settings)
        defaults = Settings()
        adopted = {
            name: value
            for name, value in stored.settings.items()
            if (name not in own or name == "community_engine")
            and getattr(self.settings, name) == getattr(defaults, name)
            and value != "cugraph"  # That one depends on the back end.
        }
        return dataclasses.replace(self, sets=sets, settings=dataclasses.replace(self.settings, **adopted))

    def on_engine(self, engine: str, named: ExtractionSpec, stored: TableContents | None) -> ExtractionSpec:
        """This spec with a community engine. A stored set that was not named and needs the other engine is left out."""
        fits = not stored or stored.settings.get("community_engine", engine) == engine
        sets = tuple(
            each for each in self.sets if fits or each in named.sets or "community_engine" not in each.settings
        )
        return dataclasses.replace(
            self, sets=sets, settings=dataclasses.replace(self.settings, community_engine=engine)
        )

    def tell_ignored_settings(self) -> None:
        """Says which settings were changed although none of the sets reads them."""
        read = {*EXCERPT_SETTINGS, "community_engine", *(name for each in self.sets for name in each.settings)}
        for name in DECLARATIONS:
            if name not in read and getattr(self.settings, name) != DEFAULTS[name]:
                readers = [each for each in NAMES if name in built_in(each).settings]
                warn(
                    f"--{name.replace('_', '-')} has no effect without the set {' or '.join(readers)}.",
                    IgnoredOptionWarning,
                )

    @property
    def method(self) -> Method:
        return Method(self.settings.community_options, self.settings.community_engine)

    @property
    def finds_communities(self) -> bool:
        return any("communities" in each.settings for each in self.sets)

    @property
    def gains_from_gpu(self) -> bool:
        return any(each.front_ends or each.uses_gpu for each in self.sets)

    def front_end_work(self, sets: Sequence[FeatureSet]) -> FrontEndWork | None:
        """What a GPU can compute from the audio of a file that needs these sets, if anything."""
        if not (taken := [each for each in sets if each.front_ends]):
            return None
        # The envelope shows whether the clip is silent or pauses.
        front_ends = dict.fromkeys([box_deviations, *(own for each in taken for own in each.front_ends)])
        rates = {RATE}.union(*(each.rates or () for each in taken))
        needs_full_band = any(each.reads_full_band_envelope for each in taken)
        return FrontEndWork(tuple(front_ends), tuple(sorted(rates)), needs_full_band, self.settings)

    @property
    def graph_sets(self) -> tuple[FeatureSet, ...]:
        """The sets whose graphs `--save-graphs` can store."""
        return tuple(each for each in self.sets if each.saved_graph)
