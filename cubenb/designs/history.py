"""When and with what a draw was made, and the draws and plans that it replaced."""

import platform
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from cubenb.designs.plan import Plan
from cubenb.version import ALGORITHM_VERSION, __version__


def utc_now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def software_versions() -> dict[str, Any]:
    libraries = {name: version(name) for name in ("numpy", "pandas", "scipy", "numba")}
    return {"cubenb": __version__, "algorithm": ALGORITHM_VERSION, "python": platform.python_version(), **libraries}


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
