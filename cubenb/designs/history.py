"""When and with what a draw was made, and the draws and plans that it replaced."""

import platform
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from cubenb.designs.plan import Plan
from cubenb.designs.plan.fields import FIELDS
from cubenb.display import counted, listed
from cubenb.engine.seeds import checked_seed
from cubenb.version import ALGORITHM_VERSION, __version__


def utc_now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def software_versions() -> dict[str, Any]:
    libraries = {name: version(name) for name in ("numpy", "pandas", "scipy", "numba")}
    return {"cubenb": __version__, "algorithm": ALGORITHM_VERSION, "python": platform.python_version(), **libraries}


def wave_software() -> dict[str, Any]:
    """A study may have thousands of waves, so each records only cubenb's own versions."""
    return {"cubenb": __version__, "algorithm": ALGORITHM_VERSION}


def seed_and_source(seed: object, source: str) -> tuple[int, str]:
    """The seed of a real draw, fresh if none is given, and where it came from."""
    return checked_seed(seed), source or ("the operating system's random source" if seed is None else "")


@dataclass(frozen=True)
class ReplacedDraw:
    """A draw that was saved and then replaced. The plan discloses it."""

    seed: int | None
    drawn_at: str
    replaced_at: str
    reason: str


@dataclass(frozen=True)
class ReplacedPlan:
    """A plan that was saved with the draw and then changed."""

    plan: Plan
    replaced_at: str


def describe_changes(plan: Plan, earlier: Sequence[ReplacedPlan], *, binding_only: bool = False) -> str:
    """A sentence on how `plan` came from the earlier ones, or nothing if no change counts."""
    versions = [*(replaced.plan.to_json() for replaced in earlier), plan.to_json()]
    names = [name for name in versions[-1] if not binding_only or (name in FIELDS and FIELDS[name].binds)]
    changed = [name for name in names if any(version[name] != versions[-1][name] for version in versions)]
    times = [
        replaced.replaced_at
        for replaced, old, new in zip(earlier, versions, versions[1:], strict=False)
        if not binding_only or any(old[name] != new[name] for name in changed)
    ]
    if not times:
        return ""
    return (
        f"The plan has been changed {counted(len(times), 'time')} since the draw was saved, last on {times[-1][:10]}"
        f"{f' (in its {listed(changed)})' if changed else ''}. The study keeps the earlier versions."
    )
