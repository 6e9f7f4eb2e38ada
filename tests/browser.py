"""A real browser without a network, and a reader's hands and eyes on a brain that turns."""

import os
import shutil
from contextlib import contextmanager
from io import BytesIO

import matplotlib.pyplot as plt
import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

_FLAGS = (
    "headless disable-quic no-first-run disable-background-networking disable-component-update "
    "disable-sync window-size=1100,950"
)
_SOFTWARE_WEBGL = "use-angle=swiftshader enable-unsafe-swiftshader"
_TWO_FRAMES = "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"


@contextmanager
def open_browser(webgl=True):
    program = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    if program is None or (driver := shutil.which("chromedriver")) is None:
        pytest.skip("needs Chromium or Chrome, and chromedriver")
    flags = f"{_FLAGS} {_SOFTWARE_WEBGL if webgl else 'disable-gpu disable-3d-apis'}".split()
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("no-sandbox")  # Chromium refuses to start as root otherwise
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    for flag in [*flags, "host-resolver-rules=MAP * ~NOTFOUND"]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


class Reader:
    """Uses one view of the open page. Pixels count from the top left of its picture."""

    def __init__(self, browser, number=0):
        self.browser = browser
        self.root = browser.find_elements(By.CLASS_NAME, "latentconn")[number]
        browser.execute_script(
            "arguments[0].scrollIntoView({block: 'center', behavior: 'instant'})", self.root
        )
        self._wait(lambda: self.root.get_dom_attribute("data-state") != "waiting")
        assert self.root.get_dom_attribute("data-state") == "ready", self.root.text
        self._wait(lambda: self.all("picture canvas"))
        self._settle()

    def all(self, part):
        return self.root.find_elements(By.CSS_SELECTOR, f".lc-{part}")

    def text(self, part):
        return self.all(part)[0].text

    def names(self):
        return {name.text for name in self.all("name") if name.is_displayed()}

    def picture(self):
        """Return the RGB pixels, from 0 to 255."""
        self._settle()
        return 255 * plt.imread(BytesIO(self.all("stage")[0].screenshot_as_png))[..., :3]

    def point(self, pixel):
        """Return what the view says about a pixel."""
        self._hand_at(pixel).perform()
        return self.text("hover")

    def click(self, pixel):
        self._hand_at(pixel).click().perform()
        self._settle()

    def drag(self, start, by):
        self._hand_at(start).click_and_hold().move_by_offset(*by).release().perform()
        self._settle()

    def choose(self, menu, text):
        Select(self.all(menu)[0]).select_by_visible_text(text)
        self._settle()

    def options(self, menu):
        return [option.text for option in self.all(f"{menu} option")]

    def press(self, text):
        next(button for button in self.all("buttons button") if button.text == text).click()
        self._settle()

    def slide(self, by):
        hand = webdriver.ActionChains(self.browser, duration=0)
        hand.drag_and_drop_by_offset(self.all("strength")[0], by, 0).perform()
        self._settle()

    def _hand_at(self, pixel):
        stage = self.all("stage")[0]
        x, y = np.round(pixel - np.array([stage.size["width"], stage.size["height"]]) / 2)
        hand = webdriver.ActionChains(self.browser, duration=0)
        return hand.move_to_element_with_offset(stage, int(x), int(y))

    def _wait(self, condition):
        WebDriverWait(self.browser, 120, 0.1).until(lambda _: condition())

    def _settle(self):
        self._wait(lambda: self.root.get_dom_attribute("aria-busy") == "false")
        self.browser.execute_async_script(_TWO_FRAMES)
