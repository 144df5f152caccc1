"""Text and tables that are shown but never saved with the notebook."""

from collections.abc import Callable
from typing import Any

import traitlets
from markupsafe import escape

from cubenb_widgets.controls.scripted import Scripted, script


class Panel(Scripted):
    """Like `ipywidgets.HTML`, but its content travels as a message.

    JupyterLab can save every widget's state into the notebook, and a preview or an error message may quote the
    user's rows. `actions` are called with the `data-key` and the value of an element that has that `data-action`.
    """

    _esm = script("panel.js")
    announces = traitlets.Bool(False).tag(sync=True)

    def __init__(self, *, announces: bool = False, **actions: Callable[[str, str], None]) -> None:
        super().__init__(announces=announces, _dom_classes=["cubenb-panel"])
        self.html = ""
        self.actions = actions
        self.on_msg(self._receive)

    def show(self, content: str) -> None:
        """Show `Markup` as HTML, and any other string as text."""
        html = str(escape(content))
        if html != self.html:
            self.html = html
            self.send({"html": html})

    def _receive(self, _widget: object, event: dict[str, Any], _buffers: object) -> None:
        if action := self.actions.get(event["action"]):
            action(event.get("key", ""), event.get("value", ""))
        elif event["action"] == "ready" and self.html:
            self.send({"html": self.html})
