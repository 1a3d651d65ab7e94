"""Draw the README's picture of the page: `python docs/picture.py`. It needs Chromium and the `dev` extra."""

import shutil
import tempfile
import threading
from pathlib import Path

from playwright.sync_api import sync_playwright

from permbo.web import Server, example

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    example.create(study := Path(folder, f"{example.NAME}.permbo"))
    threading.Thread(target=(server := Server(study, 0)).run, daemon=True).start()
    page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
    page.set_viewport_size({"width": 1040, "height": 700})
    page.goto(server.address)
    page.get_by_role("link", name="Decide").click()
    page.wait_for_selector(".order", timeout=120_000)
    page.screenshot(path=Path(__file__).with_name("page.png"))
