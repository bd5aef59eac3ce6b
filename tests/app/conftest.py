"""A running `squidjax app`, and a browser."""

import os
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest


def skip_unless_required(reason):
    if os.environ.get("SQUIDJAX_REQUIRE_BROWSER"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    pytest.importorskip("shiny", reason="the page needs the extra 'app'")
    folder = tmp_path_factory.mktemp("app")
    command = [sys.executable, "-m", "squidjax", "app", "--no-browser"]
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=log, text=True)
    with process:
        try:
            yield SimpleNamespace(address=process.stdout.readline().split()[-1], folder=folder)
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 0
            assert "Traceback" not in (folder / "log").read_text()
        finally:
            process.kill()


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("SQUIDJAX_BROWSER") or shutil.which("chromium")
    if not path:
        skip_unless_required("no browser: install chromium, or set SQUIDJAX_BROWSER to one of its kind")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        skip_unless_required("Playwright is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def new_tab(browser, server):
    """Opens tabs. At the end, none may have had an error in a script, or have asked another site for anything."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(600_000)
    requests, errors = [], []
    context.on("request", lambda request: requests.append(request.url))
    context.on("weberror", lambda error: errors.append(error.error))

    def open_tab():
        page = context.new_page()
        page.goto(server.address)
        page.wait_for_selector("#preview h1")
        return page

    yield open_tab
    context.close()
    assert errors == []
    assert [url for url in requests if not url.startswith((server.address, "data:"))] == []
