import shutil
import subprocess
import sys

import pytest


class Served:
    """`permbo serve` in its own process, on the loopback interface."""

    def __init__(self, folder):
        self.folder, self.port = folder, 0

    def start(self, *arguments):
        command = [sys.executable, "-m", "permbo", "serve", *arguments, "--no-browser", "--port", str(self.port)]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, text=True)
        self.address = self.process.stdout.readline().strip()
        self.port = int(self.address.split("/")[2].partition(":")[2])
        return self.address

    def stop(self):
        self.process.kill()
        self.process.communicate()


@pytest.fixture
def served(tmp_path):
    server = Served(tmp_path)
    yield server
    server.stop()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    """Fails the test if a script fails, the policy is broken or a request leaves the machine."""
    context, faults = browser.new_context(viewport={"width": 768, "height": 1024}), []
    context.set_default_timeout(60_000)
    context.on("request", lambda x: x.url.startswith(("http://127.0.0.1:", "data:")) or faults.append(x.url))
    context.on("weberror", lambda x: faults.append(str(x.error)))
    context.on("console", lambda x: "Content Security Policy" in x.text and faults.append(x.text))
    yield context.new_page()
    context.close()
    assert not faults
