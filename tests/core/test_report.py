"""A report as a browser shows it."""

import os
import shutil
import subprocess
from html.parser import HTMLParser

import mne
import pytest

from ..builders import AWKWARD_NAMES, eeg_info, sensor_result

_MARKUP = "<img src=x onerror=\"document.body.dataset.ran='yes'\">"
_COUNT_PICTURES = """
window.addEventListener("load", () => {
  document.body.dataset.pictures = [...document.querySelectorAll("figure img")]
    .filter(picture => picture.naturalWidth > 300).length;
});
"""


class _Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.body, self.texts, self.sources = {}, [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        if tag == "body":
            self.body = attrs
        if source := attrs.get("src") or (tag == "link" and attrs.get("href")):
            self.sources.append(source)

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture
def result():
    info = eeg_info()
    info.rename_channels(dict(zip(info["ch_names"], [*AWKWARD_NAMES, _MARKUP], strict=False)))
    result = sensor_result({(0, 1): 0.5, (2, 3): 0.4, (4, 5): 0.3}, info)
    result.params = {_MARKUP: _MARKUP}
    result.warnings = [f"Careful with {_MARKUP}"]
    return result


@pytest.mark.filterwarnings("ignore:Glyph .* missing from font")
def test_a_browser_shows_the_figures_and_keeps_names_as_text(result, tmp_path):
    browser = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    if browser is None:
        pytest.skip("needs Chromium or Chrome")
    report = mne.Report()
    result.add_to_report(report, title=f"Title {_MARKUP}")
    report.add_custom_js(_COUNT_PICTURES)
    report.save(tmp_path / "report.html", open_browser=False)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"  # Chromium refuses to start as root otherwise
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path / 'profile'}",
        (tmp_path / "report.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True)
    page = _Page(shown.stdout)
    assert page.body["data-pictures"] == "3"
    assert "data-ran" not in page.body
    assert all(source.startswith("data:") for source in page.sources)
    expected = {*AWKWARD_NAMES, _MARKUP, f"Careful with {_MARKUP}", f"Title {_MARKUP}", "Methods"}
    assert expected <= set(page.texts)


def test_the_notebook_view_keeps_text_as_text(result):
    result.method = _MARKUP
    assert _MARKUP in _Page(result._repr_html_()).texts
    assert "links: 3 at alpha=0.05" in repr(result)
