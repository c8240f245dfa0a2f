import base64
import json
import re
from dataclasses import replace

import nbformat
import numpy as np
import pandas as pd
import pytest
from figure_measures import drawn_texts, faults
from helpers import small_fit, small_panel

import wlc
from wlc_book import captions, display, figures, glossary, images, page, scorecard, tables
from wlc_book.explorer import explorer

NAME = "=</script><b>$x_{$ & co"


def test_a_users_text_stays_text():
    panel = small_panel()
    panel = replace(panel, regions=replace(panel.regions, names=panel.regions.names | {"11": NAME}))
    fit = wlc.fit(panel, ["temperature"])
    draws = wlc.fisher_draws(fit, 200)
    shown = [
        tables.heat_risk(fit),
        figures.death_rates(panel, "11"),
        figures.heat_map(fit, "90-94"),
        page.tabs({NAME: page.say(NAME)}),
        explorer(fit, draws, wlc.predict(fit, weeks=3), 200, 1),
    ]
    assert not any("</script><b>" in each.html for each in shown)
    csv = base64.b64decode(re.search(r"text/csv;base64,([^\"]+)", shown[0].html)[1]).decode("utf-8-sig")
    assert f"\n'{NAME}," in csv


def test_tables_round_and_mark_the_best():
    values = pd.DataFrame({"a": [1234.567, np.nan], "b": [-0.001, 2.0]})
    shown = page.table(values, "Caption.", {"a": 0}, best=values == 2)
    assert re.findall(r"<td>(.*?)</td>", shown.html) == ["1,235", "0.00", "–", "<b>2.00</b>"]


def test_verdicts_follow_the_tolerance_and_the_data():
    def verdict(ours, tolerance, kind, by_age=False):
        return scorecard.judge(scorecard.Row("", "", "", [10, 20], ours, tolerance, by_age), kind)["verdict"]

    assert verdict([11, 19], 1, "observed", by_age=True) == verdict([11, 19], "7%", "reconstructed") == "agrees"
    assert verdict([11, 19], "6%", "observed") == verdict([10, np.nan], 1, "observed") == "differs"
    assert verdict([11, 19], 1, "reconstructed", by_age=True) == "agrees, built in"


def test_a_stamp_has_a_strip_of_its_own_on_a_laptop_and_a_phone():
    drawing = wlc.plot.lag_risk(small_fit(), regions=["11", "24"])
    images.stamp(drawing, "Reconstructed")
    assert faults(drawing) == []
    with images.in_one_column(drawing):
        (_, stamp), *others = sorted(drawn_texts(drawing), key=lambda text: text[0] != "RECONSTRUCTED")
        assert stamp.y1 <= min(box.y0 for _, box in others)


def test_a_figure_that_was_shown_is_saved_as_it_was_drawn():
    drawing = wlc.plot.lag_risk(small_fit(), regions=["11", "24"])
    before = drawn_texts(drawing)
    assert "<picture>" in page.figure(drawing).html
    after = drawn_texts(drawing)
    assert [words for words, _ in after] == [words for words, _ in before]
    np.testing.assert_allclose([box.bounds for _, box in after], [box.bounds for _, box in before], atol=1.5)


def test_figures_and_tables_are_captioned_and_numbered_through_the_chapters():
    def cell(html, source="", tags=()):
        output = nbformat.v4.new_output("display_data", {"text/html": html})
        return nbformat.v4.new_code_cell(source, outputs=[output], metadata={"tags": list(tags)})

    frame = pd.DataFrame({"a": [1.0]})
    bare, picture = display.table(frame).html, "<figcaption data-figure>Rates.</figcaption>"
    first = [cell(picture), cell(bare, "# Caption: Ages <65 & more.\nframe"), cell(bare, tags=["hide-cell"])]
    second = [nbformat.v4.new_markdown_cell("## Which?\nText"), cell(bare), cell(picture, tags=["paper-figure-7"])]
    second.append(cell(page.table(frame, "Table G.2. Errors.").html))
    chapters = [nbformat.v4.new_notebook(cells=cells) for cells in (first, second)]
    for chapter in chapters:
        captions.caption_tables(chapter)
    captions.number(chapters)
    html = "".join(each.outputs[0].data["text/html"] for c in chapters for each in c.cells if "outputs" in each)
    assert re.findall(r"<figcaption.*?>(.*?) ?<(?:a |/fig)", html) == [
        "<b>Figure 1</b>. Rates.",
        "<b>Table 1</b>. Ages &lt;65 &amp; more.",
        "The solution.",
        "<b>Table 2</b>. Which?",
        "<b>Figure 2</b> (the paper's Figure 7). Rates.",
        "<b>Table 3</b> (the paper's Table G.2). Errors.",
    ]
    assert chapters[0].cells[1].source == "frame"


@pytest.mark.parametrize(
    ("term", "text", "found"),
    [
        ("Relative risk", "Two relative\nrisks.", "relative\nrisks"),
        ("Crisis", "Both crises", "crises"),
        ("Loading", "downloading", None),
        ("ILI", "the driver ili", None),
    ],
)
def test_a_glossary_term_is_found_as_a_word(term, text, found):
    match = glossary.pattern(term).search(text)
    assert (match and match[0]) == found


def test_a_life_table_keeps_the_digits_of_its_smallest_rates():
    life = pd.DataFrame({"m": [0.0023771, 0.284], "q": [0.011814, 1.0], "l": [1e5, 23629.4], "e": [37.456, 3.5]})
    assert display.table(life).text.splitlines()[1].split()[1:] == ["0.00238", "0.01181", "100,000", "37.46"]


def test_the_explorer_holds_each_temperatures_risk_and_percentile():
    fit = small_fit()
    html = explorer(fit, fit.draws, wlc.predict(fit, weeks=3, plus=True), 200, 1).html
    curve = json.loads(re.search(r'id="explorer-data">(.*?)</script>', html)[1])["risks"][0]
    value, percentile = curve["x"][1][50], curve["percentile"][1][50]
    weekly = fit.panel.drivers["temperature"].sel(region="24", time=fit.panel.time)
    assert percentile == pytest.approx(100 * float((weekly <= value).mean()), abs=0.3)
    with pytest.warns(wlc.DataWarning, match="rests on one year"):
        risk = fit.relative_risk("temperature", value=value, draws=fit.draws, regions=["24"]).sel(age="90-94")
    np.testing.assert_allclose(np.array(curve["y"][1][2])[:, 50], risk.values.ravel(), atol=2e-3)


def test_errors_that_print_alike_are_tied():
    columns = [("in", f"{score}_{fit}") for score in ("rmse", "mae") for fit in ("unpenalised", "penalised")]
    errors = pd.DataFrame([[2.00001, 2.0, 1.0, 1.5]], ["11"], pd.MultiIndex.from_tuples(columns))
    shown = tables.penalty_errors(errors, small_panel(), "in")
    assert shown.html.count("<b>2.000</b>") == 2 and "in 0 of 1" in shown.text
