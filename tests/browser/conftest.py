"""JupyterLab and a tab on it."""

import secrets

import pytest

from tests.browser.lab import SOURCE, serving, visiting


@pytest.fixture(scope="session")
def server(chromium, tmp_path_factory):
    root = tmp_path_factory.mktemp("root")
    with serving(["jupyterlab"], tmp_path_factory.mktemp("home"), root, SOURCE) as (address, token):
        yield address, token, root


@pytest.fixture
def lab(chromium, server):
    """The shared server, on an empty folder and in a workspace of this test's own."""
    address, token, root = server
    folder = root / f"trial-{secrets.token_hex(3)}"
    folder.mkdir()
    with visiting(chromium, f"{address}/lab/workspaces/{folder.name}/tree/{folder.name}", token, folder) as tab:
        yield tab


@pytest.fixture
def lab_command(chromium, tmp_path_factory, tmp_path):
    """The page that `cubenb lab` opens, with the extension as it was installed."""
    with (
        serving(["cubenb", "lab", "--"], tmp_path_factory.mktemp("home"), tmp_path) as (address, token),
        visiting(chromium, f"{address}/", token, tmp_path) as tab,
    ):
        yield tab
