"""report.html in a real browser."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

import vleflow
from vleflow.postprocess.figures.report import report
from vleflow.postprocess.figures.view import View

FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in (*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"):
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture(scope="module")
def page(browser, tube, tmp_path_factory):
    """The report, alone in a folder."""
    path = vleflow.plot(tube, output=tmp_path_factory.mktemp("figures"), times=[6e-4])[-1]
    browser.get(path.rename(tmp_path_factory.mktemp("alone") / path.name).as_uri())
    return browser


def test_the_report_needs_no_other_file(page):
    widths = page.execute_script("return Array.from(document.images, image => image.naturalWidth)")
    assert len(widths) == 7 + 4
    assert min(widths) > 300
    assert page.get_log("browser") == []


def test_the_slider_and_the_play_button_move_through_time(page):
    def shown():
        (slide,) = (
            s for s in page.find_elements(By.CSS_SELECTOR, "#slides img") if s.is_displayed()
        )
        assert slide.get_attribute("alt") == page.find_element(By.ID, "time").text
        return slide.get_attribute("alt"), slide.get_attribute("src")

    last = shown()
    page.find_element(By.ID, "slider").send_keys(Keys.HOME, Keys.ARROW_RIGHT)
    second = shown()
    assert (last[0], second[0]) == ("t = 600 µs", "t = 100 µs")
    assert last[1] != second[1]
    page.find_element(By.ID, "play").click()
    WebDriverWait(page, 60, 0.1).until(lambda _: page.find_element(By.ID, "time").text != second[0])
    page.find_element(By.ID, "play").click()
    assert page.find_element(By.ID, "play").text == "Play"


def test_the_cases_text_stays_text(page, tube, odd_text):
    assert page.title == page.find_element(By.TAG_NAME, "h1").text == odd_text
    assert page.find_element(By.ID, "case").get_attribute("textContent") == tube.case
    assert len(page.find_elements(By.TAG_NAME, "script")) == 1


def test_the_warnings_balances_and_tables_statistics_are_there(page, droplets, tmp_path):
    page.switch_to.new_window("tab")
    result = vleflow.open(droplets[0].folder)
    result.summary["warnings"] = ["T < 0 K", "a second one"]
    (tmp_path / "report.html").write_bytes(report(result, ["T"], {}, View()))
    page.get((tmp_path / "report.html").as_uri())
    text, summary = page.find_element(By.ID, "summary").text, droplets[0].summary
    warned = [row.text for row in page.find_elements(By.CSS_SELECTOR, ".warning td")]
    page.close()
    page.switch_to.window(page.window_handles[0])
    assert f"energy {summary['balance']['energy']:.2g}" in text
    assert f"{summary['isat']['queries']} queries" in text
    assert "audit" in text
    assert warned == result.summary["warnings"]
