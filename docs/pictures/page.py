"""Takes the README's picture of the page, with the bundled example."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

COMMAND = [sys.executable, "-m", "squidjax", "app", "--no-browser"]

with (
    tempfile.TemporaryDirectory() as folder,
    subprocess.Popen(COMMAND, cwd=folder, stdout=subprocess.PIPE, text=True) as server,
    sync_playwright() as playwright,
):
    try:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 950}, locale="en-GB")
        page.set_default_timeout(600_000)
        page.goto(server.stdout.readline().split()[-1])
        page.wait_for_selector("#preview h1")
        page.click("#example")
        page.wait_for_selector("#preview :text('34 rows outside')")
        page.click("#fit")
        page.wait_for_selector("#answer .cards")
        page.click("a[data-value=advice]")
        page.fill("#until", "2020-05-23")
        page.locator("#until").blur()
        page.wait_for_selector("#advice .command:has-text('2020-05-23')")
        page.wait_for_timeout(1000)  # for the fading to end
        page.screenshot(path=Path(__file__).with_name("page.png"))
    finally:
        server.terminate()
