"""Each example runs, and its report works in a browser that has no network."""

import os
import shutil
import subprocess

import pytest
from playwright.sync_api import sync_playwright

from conftest import EXAMPLE_NAMES, binary_for, marked

# Counts, and the examples' parameters that are written without a unit.
PURE_NUMBERS = {"wave number", "number of the coordinate", "mu", "a", "q", "p"}
PLOTS = """[...document.querySelectorAll(".plot")].map((plot) => {
  const [frame, text] = [plot.getBoundingClientRect(), (selector) => plot.querySelector(selector)?.textContent ?? ""];
  const entries = [...plot.querySelectorAll(".legendtext")];
  const isInside = (part) => {
    const own = part.getBoundingClientRect();
    return own.left >= frame.left - 1 && own.right <= frame.right + 1;
  };
  return {
    title: text(".gtitle"),
    axes: [text(".xtitle"), text(".ytitle")],
    drawn: plot.querySelectorAll(".js-line, .point, .hm image").length,
    legend: entries.map((entry) => entry.textContent),
    cut: [...entries, ...plot.querySelectorAll(".gtitle")].filter((e) => !isInside(e)).map((e) => e.textContent),
    share: plot.querySelector(".nsewdrag").getBoundingClientRect().width / frame.width,
  };
})"""
HAS_INK = """(canvas) => {
  const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer);
  return pixels.filter((pixel) => pixel).length > 400;
}"""


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        assert "CI" not in os.environ, "chromium is missing"
        pytest.skip("chromium is missing")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


@pytest.mark.parametrize("name", [marked(name) for name in EXAMPLE_NAMES])
def test_an_example_runs_to_a_report_that_works(browser, tmp_path, name):
    for arguments in (["example", name], ["run", f"{name}.toml", "--out=out"]):
        done = subprocess.run([binary_for(name), *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    address = (tmp_path / "out" / "report.html").as_uri()
    with browser.new_context(offline=True, viewport={"width": 1280, "height": 900}) as context:
        page, faults = context.new_page(), []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda own: own.url == address or own.url.startswith("data:") or faults.append(own.url))
        page.goto(address, timeout=120_000)
        assert page.locator("section").count() > 0 and page.locator("merror").count() == 0

        for plot in page.evaluate(PLOTS):
            is_readable = not plot["cut"] and plot["share"] > 0.4 and all(plot["legend"])
            if not (plot["title"] and all(plot["axes"]) and plot["drawn"] and is_readable):
                faults.append(plot)
            faults += [axis for axis in plot["axes"] if "[" not in axis and axis not in PURE_NUMBERS]

        for animation in page.locator(".animation").all():
            animation.scroll_into_view_if_needed()
            assert animation.locator("canvas").evaluate(HAS_INK)
            if (slider := animation.locator("input")).is_visible():
                page.wait_for_function("(slider) => slider.value > 0", arg=slider.element_handle())
                animation.locator("button").dispatch_event("click")
        assert faults == []
