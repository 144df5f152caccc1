"""A real JupyterLab on 127.0.0.1, with settings of its own, and a Chromium that may reach nothing else."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

SOURCE = Path(__file__).resolve().parents[2]
PATIENCE = 240  # seconds: the first draw compiles the engine, perhaps on a busy machine
_ROLES = "button|checkbox|combobox|textbox|searchbox|progressbar|img"
_OTHER_STOPS = 50  # such as lists that scroll
_SETTLED = """async () => {
    const kernel = window.jupyterapp.shell.currentWidget.sessionContext.session.kernel;
    const busy = () => [...document.querySelectorAll(".cubenb progress")].some((bar) => bar.checkVisibility());
    do {
        await kernel.requestKernelInfo();
        await new Promise((done) => setTimeout(done, 300));
    } while (busy() || kernel.status !== "idle");
    return true;
}"""
# The columns of a picker are one stop, and the arrow keys move among them.
_WATCH_TAB_STOPS = """(wizard) => {
    const all = wizard.querySelectorAll("input, select, textarea, button, summary");
    const isStop = (each) => !each.matches(":disabled, .cubenb-list > label + label *");
    const usable = (each) => isStop(each) && each.checkVisibility({ visibilityProperty: true });
    wizard.unreached = new Set([...all].filter(usable));
    wizard.addEventListener("focusin", ({ target }) => wizard.unreached.delete(target));
    document.activeElement.blur();
    wizard.querySelector("nav button").focus();
    return wizard.unreached.size;
}"""
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    # The setting under which a careless widget would write the user's rows into the notebook.
    "@jupyter-widgets/jupyterlab-manager/plugin": {"saveState": True},
}


@contextmanager
def serving(command, home, root, source=None):
    """Run a command that starts JupyterLab in `root`, and yield its address.

    With the `source` of cubenb, its extension and notebooks are served in place of the installed copies.
    """
    for folder, name in (
        {"widgets/labextension": "cubenb", "notebooks/guided": "cubenb-notebooks"}.items() if source else ()
    ):
        shutil.copytree(source / folder, home / "data" / "labextensions" / name)
    for plugin, values in SETTINGS.items():
        package = plugin if plugin.startswith("@") else f"@jupyterlab/{plugin}"
        file = home / "settings" / f"{package}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values), encoding="utf-8")
    # The user's own "python3" kernel is some other Python, without cubenb.
    other = home / "data" / "kernels" / "python3"
    other.mkdir(parents=True, exist_ok=True)
    spec = {"argv": [str(home / "another-python")], "display_name": "Another Python", "language": "python"}
    (other / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    folders = {
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
        "JUPYTER_RUNTIME_DIR": "runtime",
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "IPYTHONDIR": "ipython",
    }
    token = secrets.token_hex()
    environment = os.environ | {name: str(home / folder) for name, folder in folders.items()}
    environment |= {"JUPYTER_TOKEN": token, "JUPYTER_PREFER_ENV_PATH": "0"}
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"),
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    log = home / "server.log"
    with log.open("wb") as output:
        server = subprocess.Popen(
            [sys.executable, "-m", *command, *options],
            cwd=root,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while not (found := re.search(r"http://127\.0\.0\.1:[1-9]\d*", log.read_text(encoding="utf-8"))):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text(encoding="utf-8")
            time.sleep(0.2)
        yield found[0], token
    finally:
        server.terminate()
        server.wait(PATIENCE)


class Lab:
    """What a user does in one browser tab, which shows `folder`."""

    def __init__(self, page, folder):
        self.page, self.folder = page, folder
        self.wizard = page.locator(".jp-NotebookPanel:not(.lm-mod-hidden) .cubenb").last

    def launch(self, tile):
        self.command("launcher:create", {"cwd": self.folder.name})
        self.page.locator(".jp-LauncherCard:visible", has_text=tile).click()
        self.wizard.get_by_role("navigation").wait_for()

    def command(self, name, arguments=None):
        self.page.evaluate(
            "async ([n, a]) => { await window.jupyterapp.commands.execute(n, a) }", [name, arguments or {}]
        )

    def button(self, name):
        return self.wizard.get_by_role("button", name=name, exact=isinstance(name, str))

    def field(self, label):
        return self.wizard.get_by_label(label, exact=True).locator("visible=true")

    def type(self, label, text):
        self.field(label).fill(text)
        self.field(label).blur()

    def choose(self, label, start):
        """Pick the option whose text starts this way."""
        option = self.field(label).locator(
            "option", has_text=re.compile(rf"^{re.escape(start)}\b".replace("\\ ", r"\s"))
        )
        self.field(label).select_option(label=option.first.text_content())

    def pick(self, subject, *columns):
        for column in columns:
            self.field(f"Search {subject}").fill(column)
            self.field(f"Search {subject}").press("Enter")
            self.button(f"Remove {column}").wait_for()

    def unfold(self, title):
        self.wizard.locator(".cubenb-fold-head[aria-expanded=false]:visible", has_text=title).click()

    def see(self, text):
        self.wizard.get_by_text(text).locator("visible=true").first.wait_for()

    def go(self, step):
        self.button(re.compile(rf"^Step \d, {step}")).click()
        self.wizard.locator("[aria-current]", has_text=step).wait_for()

    def upload(self, path):
        with self.page.expect_file_chooser() as chooser:
            self.button("Upload a file…").click()
        chooser.value.set_files(path)

    def download(self, document, button):
        """With the keyboard. `document` is any text in the box that holds the button."""
        with self.page.expect_download() as download:
            self.wizard.locator(".cubenb-export", has_text=document).get_by_role("button", name=button).press("Enter")
        return download.value.suggested_filename, Path(download.value.path()).read_bytes()

    def settle(self):
        """Return once the kernel has answered all that was asked, and no progress bar is left."""
        self.page.wait_for_function(_SETTLED)

    def unfold_all(self):
        """With the keyboard."""
        closed = self.wizard.locator(".cubenb-fold-head[aria-expanded=false]:visible").first
        self.settle()
        while closed.count():
            title = closed.locator("b").inner_text()
            closed.press("Enter")
            self.wizard.locator(".cubenb-fold-head[aria-expanded=true]:visible", has_text=title).first.wait_for()
            self.settle()

    def inaccessible(self):
        """The controls in view that have no name, or that Tab never reaches."""
        self.settle()
        unnamed = re.findall(rf"(?m)^ *- (?:{_ROLES})(?: \[.*|:.*)?$", self.wizard.aria_snapshot())
        stops = self.wizard.evaluate(_WATCH_TAB_STOPS)
        for _ in range(stops + _OTHER_STOPS):
            self.page.keyboard.press("Tab")
            if not self.wizard.evaluate("wizard => wizard.contains(document.activeElement)"):
                break
        return unnamed + self.wizard.evaluate("wizard => [...wizard.unreached].map((each) => each.outerHTML)")

    def restart_kernel(self):
        self.wizard.evaluate("wizard => wizard.dataset.old = 'yes'")
        self.page.evaluate("() => window.jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        self.page.locator(".cubenb:not([data-old]) nav").wait_for()


@contextmanager
def visiting(browser, address, token, folder):
    """A tab on `address`. Any request that would leave the machine is stopped, and fails the test."""
    context = browser.new_context(viewport={"width": 1280, "height": 800})
    context.set_default_timeout(PATIENCE * 1000)
    escaped = []

    def leaves(url):
        return urlsplit(url).scheme not in ("data", "blob") and urlsplit(url).hostname != "127.0.0.1"

    context.route(leaves, lambda route: (escaped.append(route.request.url), route.abort()))
    context.route_web_socket(re.compile(r"^wss?://(?!127\.0\.0\.1[:/])"), lambda socket: escaped.append(socket.url))
    page = context.new_page()
    try:
        page.goto(f"{address}?token={token}")
        page.wait_for_function("window.jupyterapp")
        page.evaluate("async () => { await window.jupyterapp.restored }")
        yield Lab(page, folder)
        assert not page.get_by_text("a fault of its own").count()
        page.evaluate("() => window.jupyterapp.serviceManager.sessions.shutdownAll()")
    finally:
        context.close()
    assert escaped == []
