"""The record of a wave that was added to a study."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Wave:
    """One wave after the first. Its rows follow those of the wave before."""

    number: int  # from 2
    rows: int
    seed: int = field(repr=False)
    seed_source: str = ""
    drawn_at: str = ""
    file_name: str = ""
    sha256: str = ""
    ineligible: int = 0  # rows of its file that were left out
    software: Mapping[str, Any] = field(default_factory=dict, repr=False)
    # The fingerprints of the study that it was added to. Empty if all waves were drawn in one go.
    data_before: str = field(default="", repr=False)
    arms_before: str = field(default="", repr=False)
    # With unequal arms, a digit for each new unit: which of the ratio's equal parts it is in. Later waves need it.
    slots: str = field(default="", repr=False)
