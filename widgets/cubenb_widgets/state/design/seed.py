"""The seed that the user asks for, and the one that a plan has committed to before the draw."""

import json
from dataclasses import dataclass
from pathlib import Path

from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.engine.seeds import checked_seed
from cubenb.errors import CubenbError
from cubenb.study.atomic import write_atomically
from cubenb.study.commitment import commit_seed, keeps_commitment
from cubenb_widgets.state import typed
from cubenb_widgets.state.incoming import unused_path
from cubenb_widgets.state.typed import FieldError, blaming


@dataclass(frozen=True, repr=False)
class Promise:
    seed: int
    source: str
    plan: Plan  # for its commitment and salt

    @classmethod
    def to(cls, seed: int | None, source: str) -> "Promise":
        fixed = checked_seed(seed)
        return cls(fixed, source or "the operating system's random source", commit_seed(fixed))

    @classmethod
    def of(cls, saved: Assignment) -> "Promise | None":
        if saved.seed is None or not keeps_commitment(saved.plan, saved.seed):
            return None
        return cls(saved.seed, saved.seed_source, saved.plan)


class PromiseFile:
    """Keeps a promise until the draw, which may come on another day."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def write(self, promise: Promise) -> None:
        secret = {"seed": promise.seed, "source": promise.source, "salt": promise.plan.commitment_salt}
        write_atomically(self.path, json.dumps({"commitment": promise.plan.commitment, **secret}, indent=1).encode())

    def read(self) -> Promise | None:
        if not self.path.exists():
            return None
        try:
            kept = json.loads(self.path.read_bytes())
            plan = Plan(commitment=kept["commitment"], commitment_salt=kept["salt"])
            if keeps_commitment(plan, kept["seed"]):
                return Promise(checked_seed(kept["seed"]), str(kept["source"]), plan)
        except (ValueError, KeyError, TypeError, CubenbError):
            pass
        raise CubenbError(
            f"'{self.path.name}' held the seed that you committed to, and is damaged. Restore it from a copy, or "
            "remove it to give up the commitment."
        )

    def set_aside(self) -> None:
        """Not deleted, since the commitment may have been published."""
        self.path.rename(unused_path(self.path.with_stem(f"{self.path.stem}-withdrawn")))


@dataclass(frozen=True)
class DrawRequest:
    own_seed: bool = False
    seed: str = ""
    seed_source: str = ""
    reason: str = ""  # for replacing a draw, like the next two
    confirmed: bool = False
    breaks_promise: bool = False

    def checked(self, promise: Promise | None, *, replacing: bool) -> tuple[int | None, str]:
        """The seed, or None for a fresh one, and where it came from; a `FieldError` if anything is lacking."""
        kept = promise and not (replacing and self.breaks_promise)
        chosen = (promise.seed, promise.source) if promise and kept else self._seed()
        if replacing and not self.reason.strip():
            raise FieldError("reason", "Give the reason for drawing again. The plan discloses it.")
        if replacing and not self.confirmed:
            raise FieldError("confirmed", "Tick this box to confirm.")
        return chosen

    def _seed(self) -> tuple[int | None, str]:
        if not self.own_seed:
            return None, ""
        with blaming("seed"):
            seed = checked_seed(typed.whole_number(self.seed))
        if not self.seed_source.strip():
            raise FieldError("seed_source", "Say where the seed came from. The plan reports it.")
        return seed, self.seed_source.strip()
