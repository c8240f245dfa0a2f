"""The built book, served on this machine and opened in Chromium. $WLC_BOOK names it; the default is _build/html."""

import functools
import json
import os
import re
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urldefrag

import pytest
from playwright.sync_api import expect, sync_playwright

from wlc.base.files import ROOT

SITE = Path(os.environ.get("WLC_BOOK", ROOT / "_build" / "html"))
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PAGES = re.findall(r"(?:file|root): (\S+)", (ROOT / "_toc.yml").read_text())
# A page of each kind. `make test-all` opens the rest.
SAMPLE = ["book/index", "notebooks/model", "notebooks/bulletin", "notebooks/scorecard", "book/reference"]
# Whatever sticks out of the article, or would have to be scrolled sideways. Folded tabs and solutions count too.
CUT_OFF = """() => {
    const article = document.querySelector("article"), edge = article.getBoundingClientRect().right + 2;
    article.querySelectorAll("details").forEach(each => each.open = true);
    article.querySelectorAll(".sd-tab-content").forEach(each => each.style.display = "block");
    const isCut = each => each.getBoundingClientRect().right > edge
        || (each.scrollWidth > each.clientWidth + 2 && getComputedStyle(each).overflowX != "visible");
    const parts = "table, img, svg, pre, mjx-math, mjx-container, div.math, .pst-scrollable-table-container";
    return [...article.querySelectorAll(parts)].filter(each => each.checkVisibility() && isCut(each))
        .map(each => `${each.tagName} ${each.textContent.slice(0, 50)}`);
}"""
pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH"),
    pytest.mark.skipif(not SITE.exists(), reason="needs a built book: run make book first"),
]


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def served():
    handler = functools.partial(QuietHandler, directory=SITE)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server, sync_playwright() as playwright:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        # Routing would block other hosts too, but it turns off the cache, and the theme's scripts are large.
        flags = ["--disable-gpu", "--disable-quic", "--no-proxy-server"]
        flags.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags, chromium_sandbox=os.geteuid() != 0)
        yield browser.new_context(base_url=(origin := f"http://127.0.0.1:{server.server_port}/")), origin
        browser.close()
        server.shutdown()


@pytest.fixture(scope="module")
def watched_tab(served):
    context, origin = served
    tab, faults = context.new_page(), []
    tab.on("request", lambda asked: asked.url.startswith((origin, "data:", "blob:")) or faults.append(asked.url))
    tab.on("response", lambda reply: reply.status >= 400 and "favicon" not in reply.url and faults.append(reply.url))
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on(
        "console",
        lambda message: (
            message.type == "error" and "favicon" not in str(message.location) and faults.append(message.text)
        ),
    )
    return tab, faults


@pytest.fixture
def tab(watched_tab):
    """One tab serves every test, since a new one would compile the theme's scripts again."""
    tab, faults = watched_tab
    faults.clear()
    tab.emulate_media(color_scheme="light")
    tab.set_viewport_size({"width": 1366, "height": 800})
    yield tab
    assert not faults


@functools.cache
def source_of(path):
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in SAMPLE else pytest.mark.slow) for name in PAGES]
)
def test_a_page_is_whole(tab, served, name):
    tab.goto(f"{name}.html")
    expect(tab.locator("article .math:not(:has(mjx-container))")).to_have_count(0, timeout=30_000)
    assert tab.locator("mjx-merror").count() == 0
    assert all(
        tab.eval_on_selector_all("article img", "all => all.map(image => image.naturalWidth > 0 && !!image.alt)")
    )
    for link in set(tab.eval_on_selector_all("a[href]", "all => all.map(link => link.href)")):
        if link.startswith(served[1]):
            address, fragment = urldefrag(link)
            target = SITE / unquote(address.removeprefix(served[1]))
            assert target.is_file(), link
            assert not fragment or f'id="{unquote(fragment)}"' in source_of(target), link
    text = tab.locator("article").first.text_content()
    assert not re.search(r"Traceback|\w+Warning:|it/s\]|site-packages|/tmp/|/home/", text) and str(ROOT) not in text
    for width in (1366, 390):
        tab.set_viewport_size({"width": width, "height": 800})
        tab.wait_for_function(f"document.documentElement.scrollWidth <= {width + 1}", timeout=10_000)
        assert tab.evaluate(CUT_OFF) == [], f"at {width} px"


def test_the_check_for_cut_off_content_can_fail(tab):
    tab.goto("book/about.html")
    tab.evaluate(
        "document.querySelector('article').insertAdjacentHTML('beforeend', '<table width=3000><td>wide</table>')"
    )
    assert tab.evaluate(CUT_OFF)


def test_a_console_error_and_a_request_to_another_origin_are_noticed(tab, watched_tab, served):
    tab.goto("book/about.html")
    with tab.expect_request(other := served[1].replace("http:", "https:")):
        tab.evaluate("address => { console.error('broken'); fetch(address).catch(() => {}) }", other)
    tab.goto("about:blank")
    assert {"broken", other} <= set(watched_tab[1])
    watched_tab[1].clear()


def test_on_a_phone_a_stacked_cell_shows_its_columns_heading(tab):
    tab.set_viewport_size({"width": 390, "height": 800})
    tab.goto("book/performance.html")
    assert "Time (s)" in tab.locator("table.table td").nth(1).evaluate("td => getComputedStyle(td, '::before').content")


def test_a_dark_preference_is_followed(tab):
    tab.emulate_media(color_scheme="dark")
    tab.goto("book/index.html")
    expect(tab.locator("html")).to_have_attribute("data-theme", "dark")


def test_search_finds_a_chapter(tab):
    tab.goto("search.html?q=harvesting")
    expect(tab.locator("#search-results a[href*='relative-risk']").first).to_be_visible(timeout=30_000)


def test_the_interactive_page_responds(tab):
    tab.goto("notebooks/explorer.html")
    for menu in ("#explorer-region", "#explorer-age"):
        before = [tab.inner_html(part) for part in ("#explorer-risks", "#explorer-fan")]
        tab.select_option(menu, index=1)
        assert tab.input_value(menu) in tab.inner_text("#explorer-reading")
        assert all(tab.inner_html(part) not in before for part in ("#explorer-risks", "#explorer-fan"))
        assert "NaN" not in tab.inner_html("#explorer")


def test_the_explorer_reads_out_the_risk_at_its_slider(tab):
    tab.goto("notebooks/explorer.html")
    reading = tab.locator("#explorer output").first
    expect(reading).to_contain_text(re.compile(r"°C \(percentile 9[89].*risk is [\d.]+ \(95% interval [\d.]+ to"))
    tab.wait_for_function("[...document.querySelectorAll('#explorer svg')].every(svg => svg.clientHeight > 230)")
    tab.locator("#explorer input").first.press("Home")
    expect(reading).to_contain_text(re.compile(r"percentile 0[ .]"))


def test_the_copy_button_leaves_out_prompts_and_output(tab, served):
    served[0].grant_permissions(["clipboard-read", "clipboard-write"])
    tab.goto("book/api/wlc.attributable_deaths.html")
    tab.locator("button.copybtn").last.click(force=True)
    copied = tab.evaluate("navigator.clipboard.readText()")
    assert copied.startswith("import wlc\n") and ">>>" not in copied and copied.strip().endswith(")")


@pytest.mark.parametrize("kind", ["Figure", "Table"])
def test_captions_are_numbered_once_in_reading_order(kind):
    pages = "".join(source_of(SITE / f"{name}.html") for name in PAGES)
    numbers = list(map(int, re.findall(rf"<figcaption[^>]*><b>{kind} (\d+)</b>", pages)))
    assert len(numbers) > 20 and numbers == list(range(1, len(numbers) + 1))
    assert not re.search(r"<figcaption>(<b>[^<]*</b>\. )?(<span[^>]*>\w+</span>)? *<a download", pages)


def test_a_chapter_links_a_term_to_the_glossary_once():
    assert source_of(SITE / "notebooks/relative-risk.html").count('glossary.html#term-Relative-risk"') == 1


def test_the_build_records_what_it_was_made_from():
    record = json.loads((SITE / "build.json").read_text())
    assert {"seed", "profile", "data"} <= record["parameters"].keys() and "numpy" in record["versions"]
    assert any(name.startswith("deaths") for name in record["sha256"][record["parameters"]["data"]])
