"""Put off an import that takes seconds and that nothing here uses."""

import sys
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from typing import Any

_NAME = "rfc3987_syntax"


def defer_address_checker() -> None:
    """Altair and nbformat import jsonschema, which imports this checker of web addresses if JupyterLab is installed.

    It builds its parsers as it is imported. A stand-in takes its place, and imports it for whoever does use it.
    """
    if _NAME in sys.modules or (specification := find_spec(_NAME)) is None:
        return
    stand_in = module_from_spec(specification)

    def real(name: str) -> Any:
        if name.startswith("__"):  # debuggers and `inspect` ask every module for these
            raise AttributeError(name)
        if sys.modules.get(_NAME) is stand_in:
            del sys.modules[_NAME]
        return getattr(import_module(_NAME), name)

    vars(stand_in).update(
        __getattr__=real, is_valid_syntax=lambda *given, **named: real("is_valid_syntax")(*given, **named)
    )
    sys.modules[_NAME] = stand_in
