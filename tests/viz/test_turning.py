"""The brain that turns, in a real browser. Links and nodes are found by their pixels."""

import dataclasses
import itertools

import mne
import numpy as np
import pytest
from scipy import ndimage
from selenium.webdriver.common.by import By

import mne_latentconn as mlc
from mne_latentconn._core.prepare.geometry import channel_nodes

from ..browser import Reader, open_browser
from ..builders import AWKWARD_NAMES, cortex_result, planted_result, sensor_result, with_unplaced

MARKUP = "</script><img src=x onerror=\"document.body.dataset.ran='yes'\"><b>'\\"
# From above, the first two lie left and right at the front, and the others so at the back.
NAMES = [MARKUP, AWKWARD_NAMES[0], "back left", "back right"]
PLACES = [[-0.04, 0.02, 0.03], [0.04, 0.02, 0.03], [-0.04, -0.06, 0.03], [0.04, -0.06, 0.03]]


@dataclasses.dataclass(kw_only=True, eq=False, repr=False)
class _Spectral(mlc.ConnectivityResult):
    def _axes(self):
        return {"freq": np.array([10.0, 20.0])}


@dataclasses.dataclass(kw_only=True, eq=False, repr=False)
class _Undirected(mlc.ConnectivityResult):
    _directed = False


def _contacts():
    montage = mne.channels.make_dig_montage(
        dict(zip(NAMES, PLACES, strict=True)), coord_frame="mni_tal"
    )
    info = mne.create_info(NAMES, 100.0, "seeg")
    for channel, place in zip(info["chs"], montage.get_positions()["ch_pos"].values(), strict=True):
        channel["loc"][:3], channel["coord_frame"] = place, montage.dig[0]["coord_frame"]
    return channel_nodes(info)


def _result(kind, shape, cells):
    data = np.zeros(shape)
    for cell, value in cells.items():
        data[cell] = value
    p_values = np.where(data != 0, 0.00123, 1.0)
    return kind(
        method="planted", nodes=_contacts(), data=data, p_values=p_values, p_corrected=p_values
    )


@pytest.fixture(scope="module")
def page(head, tmp_path_factory):
    """A report of two views: contacts with two bands, and a cortex."""
    spectral = _result(_Spectral, (4, 4, 2), {(0, 1, 0): 0.8, (3, 2, 0): 0.1, (1, 0, 1): 0.5})
    nodes = with_unplaced(cortex_result(head[1].forward, {}).nodes, ["EMG"])
    links = {(node, 83 - node): 0.2 + node / 100 for node in range(40)} | {(3, 84): 1.0}
    report = mne.Report()
    spectral.view_brain().add_to_report(report)
    planted_result(nodes, links).view_brain(n_links=35).add_to_report(report, fixed_views=False)
    path = tmp_path_factory.mktemp("turning") / "report.html"
    report.save(path, open_browser=False)
    return path


@pytest.fixture(scope="module")
def named():
    results = {
        MARKUP: _result(_Undirected, (4, 4), {(0, 1): 0.8, (1, 0): 0.8}),
        "unsure": dataclasses.replace(planted_result(_contacts(), {(0, 1): 0.8}), p_values=None),
        "empty": planted_result(_contacts(), {}),
    }
    return mlc.viz.view_brain(results)


@pytest.fixture(scope="module")
def _browser():
    with open_browser() as browser:
        yield browser


@pytest.fixture
def browser(_browser, page):
    if _browser.current_url != page.as_uri():
        _browser.get(page.as_uri())
    yield _browser
    assert _browser.get_log("browser") == []  # which would list any request, too
    assert _browser.find_element(By.TAG_NAME, "body").get_dom_attribute("data-ran") is None


def _orange(picture):
    """The (x, y) pixels of the strongest link."""
    return np.argwhere(picture[..., 0] - picture[..., 2] > 70)[:, ::-1]


def _blue(picture):
    """Those of a weak one."""
    return np.argwhere(picture[..., 2] - picture[..., 1] > 50)[:, ::-1]


def _middle(pixels):
    return pixels[np.abs(pixels[:, 0] - pixels[:, 0].mean()).argmin()]


def _end_widths(pixels):
    """The greatest thickness of a level link in its left third, and in its right."""
    columns = np.bincount(pixels[:, 0] - pixels[:, 0].min())
    return [third.max() for third in np.array_split(columns, 3)[::2]]


def _dots(picture):
    """The centres of the linked nodes, which unlike letters are solid."""
    blobs, count = ndimage.label(
        ndimage.binary_erosion(picture.max(axis=-1) < 130, np.ones((5, 5)))
    )
    return np.array(ndimage.center_of_mass(blobs > 0, blobs, range(1, count + 1)))[:, ::-1]


def test_arrows_point_at_the_target_and_follow_a_drag_and_the_band(browser):
    reader = Reader(browser)
    assert reader.options("band") == ["whole range", "10 Hz", "20 Hz"]
    reader.choose("band", "20 Hz")
    picture = reader.picture()
    left, right = _end_widths(_orange(picture))
    assert left > 1.6 * right and not len(_blue(picture))

    reader.choose("band", "10 Hz")
    before = _orange(reader.picture())
    left, right = _end_widths(before)
    assert right > 1.6 * left
    said = reader.point(_middle(before))
    assert said.startswith(f"{NAMES[0]} → {NAMES[1]}\nConnectivity: 0.8\n")
    assert "p_value: 0.00123" in said and "Frequencies: 10 Hz" in said
    assert "From: MNI -40, 20, 30 mm\nTo: MNI 40, 20, 30 mm" in said
    assert reader.point((30, 30)) == ""

    reader.drag((100, 400), (450, 0))  # half a turn
    after = _orange(reader.picture())
    left, right = _end_widths(after)
    assert left > 1.6 * right and after[:, 1].mean() > before[:, 1].mean() + 100
    assert reader.point(_middle(after)) == said
    reader.press("Zoom in")
    closer = _orange(reader.picture())
    assert np.ptp(closer[:, 0]) > 1.3 * np.ptp(after[:, 0])
    assert reader.point(_middle(closer)) == said
    reader.press("Above")
    np.testing.assert_array_equal(_orange(reader.picture()), before)


def test_a_click_and_the_slider_filter_the_links(browser):
    reader = Reader(browser)
    reader.choose("band", "10 Hz")
    assert reader.names() == set(NAMES)
    dots = _dots(reader.picture())
    back_right = dots[dots.sum(axis=1).argmax()]
    assert reader.point(back_right).startswith("back right\n")
    reader.click(back_right)
    picture = reader.picture()
    assert len(_blue(picture)) > 200 and not len(_orange(picture))
    assert reader.names() == {"back left", "back right"}
    assert "1 of the 1 link of back right" in reader.text("status")

    reader.click((30, 30))
    assert reader.names() == set(NAMES)
    reader.slide(60)
    picture = reader.picture()
    assert len(_orange(picture)) > 200 and not len(_blue(picture))
    assert reader.text("least") == "at least 0.8"


def test_a_crowd_is_counted_and_its_names_stay_apart(browser):
    reader = Reader(browser, 1)
    assert "35 strongest of 41" in reader.text("status")
    assert "Showing the 30 strongest" in reader.text("status")
    boxes = [name.rect for name in reader.all("name") if name.is_displayed()]
    assert len(boxes) >= 15
    for pair in itertools.combinations(boxes, 2):
        assert any(
            a[start] + a[extent] <= b[start]
            for a, b in (pair, pair[::-1])
            for start, extent in (("x", "width"), ("y", "height"))
        )
    reader.choose("node", "EMG")
    reader.drag((100, 400), (225, -200))  # to the left side, from which it would lie behind
    picture = reader.picture()
    link = _orange(picture)
    assert reader.point(_middle(link)).split("\n")[0].endswith("→ EMG")
    x, y = link[link[:, 0].argmax()]
    assert (picture[y - 12 : y + 12, x] == 255).any()  # no cortex lies around the arrow's tip
    # A view that was scrolled out of sight has given its WebGL context back.
    assert not browser.find_element(By.CLASS_NAME, "latentconn").find_elements(
        By.TAG_NAME, "canvas"
    )


def test_a_notebook_shows_lines_without_heads_and_untested_links_dashed(browser, named, tmp_path):
    (tmp_path / "notebook.html").write_text(f"<!DOCTYPE html>{named._repr_html_()}", "utf-8")
    browser.get((tmp_path / "notebook.html").as_uri())
    browser.switch_to.frame(0)
    reader = Reader(browser)
    assert reader.options("band") == [MARKUP, "unsure", "empty"]
    line = _orange(reader.picture())
    left, right = _end_widths(line)
    assert abs(left - right) <= 2 and np.diff(np.unique(line[:, 0])).max() <= 2
    assert reader.point(_middle(line)).startswith(f"{NAMES[0]} — {NAMES[1]}\n")
    assert reader.text("warning") == "" and "1 significant link" in reader.text("status")

    reader.choose("band", "unsure")
    dashes = _orange(reader.picture())
    assert (np.diff(np.unique(dashes[:, 0])) > 5).sum() > 4
    assert "Not tested" in reader.text("warning") and "Test: none" in reader.point(_middle(dashes))
    assert "significant" not in reader.root.text
    reader.choose("band", "empty")
    assert not len(_orange(reader.picture())) and "No significant" in reader.text("status")

    assert not browser.find_element(By.TAG_NAME, "img").is_displayed()
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    shown = browser.find_element(By.TAG_NAME, "img"), reader.all("stage")[0]
    assert [each.is_displayed() for each in shown] == [True, False]
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    browser.switch_to.default_content()


def test_without_webgl_the_page_says_so_and_has_the_fixed_views(page, named, tmp_path):
    named.save(tmp_path / "alone.html")
    with pytest.raises(FileExistsError, match="overwrite"):
        named.save(tmp_path / "alone.html")
    with open_browser(webgl=False) as browser:
        for path in page, tmp_path / "alone.html":
            browser.get(path.as_uri())
            assert "no WebGL" in browser.find_element(By.CLASS_NAME, "latentconn").text
            picture = browser.find_element(By.CSS_SELECTOR, "figure img")
            assert picture.is_displayed() and picture.get_property("naturalWidth") > 600
        assert browser.find_element(By.TAG_NAME, "figcaption").text == MARKUP


def test_what_cannot_share_a_brain_is_refused():
    result = planted_result(_contacts(), {})
    with pytest.raises(ValueError, match="plot_sensors"):
        sensor_result({}).view_brain()
    with pytest.raises(ValueError, match="other nodes"):
        mlc.viz.view_brain({"a": result, "b": sensor_result({})})
    with pytest.raises(ValueError, match="empty"):
        mlc.viz.view_brain({})
    with pytest.raises(TypeError, match="ConnectivityResult"):
        mlc.viz.view_brain([result])
    with pytest.raises(TypeError, match="mne.Report"):
        result.view_brain().add_to_report("report.html")
