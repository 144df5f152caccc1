"""What a list of saved studies says of each. It reads their records without opening or checking them."""

import json
from datetime import datetime
from pathlib import Path

from cubenb.display import counted


def record_file(folder: Path) -> Path:
    # The library's own name for it comes with pandas, which a wizard's first screen does not wait for.
    return folder / "study.json"


def moment(iso: str, *, time: bool = True) -> str:
    try:
        when = datetime.fromisoformat(iso)
    except ValueError:
        return "an unknown date"
    return f"{when.day} {when:%B %Y}" + (f" at {when:%H:%M} UTC" if time else "")


def study_listing(folder: Path) -> tuple[str, str] | None:
    """A study's title, and a line with its date, size and folder; None for anything but a study."""
    if not record_file(folder).is_file():
        return None
    try:
        record = json.loads(record_file(folder).read_bytes())
        plan, drawn_at = record["plan"], record["draw"]["drawn_at"]
        drawn = f"drawn {moment(drawn_at, time=False)}" if drawn_at else "randomized elsewhere"
        size = counted(record["data"]["rows"], "row")
        source = record["data"]["source"]["file_name"]
        title = plan["title"] or (f"Untitled trial on {source}" if source else "Untitled trial")
    except (ValueError, KeyError, TypeError):
        return folder.name, "a study whose record cannot be read"
    return str(title), f"{drawn} · {size} · {folder.name}/"
