"""The report in headless Chromium."""

import pytest
from playwright.sync_api import expect

from tests.report.cases import BOLD, SCRIPT, report, two_buses
from tests.support.browser import BROWSER_GROUP

pytestmark = BROWSER_GROUP
expect.set_options(timeout=120_000)

COLOURS = "dots => dots.map(dot => dot.style.fill)"
HOVER_EVERYTHING = """() => [...document.querySelectorAll('.plot[data-drawn]')].flatMap(plot =>
    plot.data.flatMap((trace, curveNumber) => {
        if (trace.type === 'sankey' || !trace.hovertemplate || !trace.x.length) return [];
        Plotly.Fx.hover(plot, [{curveNumber, pointNumber: 0}]);
        const layer = plot.querySelector('.hoverlayer');
        return [[layer.textContent, layer.querySelectorAll('a, [style*=bold]').length]];
    }))"""


@pytest.fixture
def show(tab, tmp_path):
    """Opens a page from a file, and afterwards finds no console error and no outside request."""

    def open_page(page, width=1280):
        (tmp_path / "report.html").write_text(page, encoding="utf-8")
        tab.page.set_viewport_size({"width": width, "height": 900})
        tab.page.goto((tmp_path / "report.html").as_uri())
        return tab.page

    yield open_page
    assert (tab.errors, tab.outside) == ([], [])


def test_the_slider_redraws_prices_and_congestion(client, show):
    page = show(report(client.prices(two_buses()), two_buses()))
    figure = page.locator("figure", has_text="Price map")
    figure.scroll_into_view_if_needed()
    plot, dots = figure.locator(".plot"), figure.locator(".scatterlayer .point")
    expect(plot).to_have_attribute("data-drawn", "1")
    expect(figure.locator("output")).to_have_text("day")
    assert len(set(dots.evaluate_all(COLOURS))) == 3  # Two prices, and the congested line's mark.
    figure.locator("input").press("ArrowLeft")
    expect(plot).to_have_attribute("data-drawn", "0")
    expect(figure.locator("output")).to_have_text("night")
    first, second = dots.evaluate_all(COLOURS)
    assert first == second


def test_a_study_is_drawn_lazily_on_a_phone_and_whole_in_print_with_ids_as_text(study, show):
    page = show(study.files["report.html"].decode(), width=390)
    plots, drawn = page.locator(".plot:visible"), page.locator(".plot[data-drawn]:visible")
    page.locator("nav a", has_text="Tariffs").click()
    expect(page.locator("#tariff .plot").first).to_have_attribute("data-drawn", "0")
    assert drawn.count() < 6 < 25 < plots.count()

    choice = page.locator("#losses .choice")
    choice.scroll_into_view_if_needed()
    choice.locator("select").select_option(label=SCRIPT)
    expect(choice.locator(".plot").nth(1)).to_have_attribute("data-drawn", "0")
    expect(choice.locator(".plot").first).to_be_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(drawn).to_have_count(plots.count())
    marks = ".point, .js-line, .js-fill, .sankey-link"
    assert plots.evaluate_all(f"plots => plots.every(plot => plot.querySelector('{marks}'))")

    for labels in (".ytick text", ".xtick text", ".legendtext", ".node-label", "td"):
        assert BOLD in page.locator(labels).all_text_contents(), labels
    hovers = page.evaluate(HOVER_EVERYTHING)
    assert any(BOLD in text for text, _ in hovers)
    assert not any(elements for _, elements in hovers)
    assert page.locator("b, img, svg text a, svg text [style*=bold]").count() == 0
    assert page.title() == "Grid study: tables · Gridfare"
