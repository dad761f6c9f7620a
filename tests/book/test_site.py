"""Every page of the built site, in Chromium."""

import re
from urllib.parse import unquote, urlsplit

import pytest
from contents import pages
from playwright.sync_api import expect

CHAPTERS = [name for name in pages() if name.startswith("notebooks/")]
PROSE = """() => {
    const article = document.querySelector("article").cloneNode(true);
    article.querySelectorAll("pre, code, script, mjx-container").forEach(each => each.remove());
    return article.textContent;
}"""


@pytest.fixture
def visit(chromium, site):
    """Open a page. Any console error, failed request or outside request then fails the test."""
    context, faults, address = chromium.new_context(), [], site[1]

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    context.route(lambda url: not url.startswith(address), refuse)
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on(
        "console",
        lambda message: (
            message.type == "error" and faults.append(f"{message.text} {message.location}")
        ),
    )
    page.on("response", lambda reply: reply.status >= 400 and faults.append(reply.url))

    def go(name, width=1280, query=""):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(f"{address}/{name}.html{query}")
        page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
        return page

    yield go
    context.close()
    assert not faults


@pytest.mark.parametrize("name", pages())
def test_maths_images_and_links(visit, site, name):
    page = visit(name)
    assert page.locator(".math").count() == page.locator(".math > mjx-container").count()
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    assert not re.findall(r".{0,30}(?:\$|\\[a-zA-Z(]|\*\*|\|:-).{0,30}", page.evaluate(PROSE))

    images = page.eval_on_selector_all(
        "article img", "all => all.map(i => [i.naturalWidth, i.alt])"
    )
    assert all(width and " " in alt for width, alt in images)

    folder, address = site
    links = page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)")
    for link in {urlsplit(link) for link in links if link.startswith(address)}:
        target = folder / unquote(link.path[1:])
        assert target.is_file(), link
        if link.fragment:
            assert f'id="{unquote(link.fragment)}"' in target.read_text(encoding="utf-8"), link


@pytest.mark.parametrize("name", pages())
def test_on_a_phone_nothing_overflows_and_the_menu_opens(visit, name):
    page = visit(name, width=375)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    entry = page.locator("nav.bd-links a", has_text="Glossary")
    expect(entry).not_to_be_in_viewport()
    page.locator("button.primary-toggle:visible").first.click()
    entry.scroll_into_view_if_needed()
    expect(entry).to_be_in_viewport()


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_slider_moves_its_curve_and_a_solution_unfolds(visit, name):
    page = visit(name)
    plot = page.locator(".plotly-graph-div").first
    curve = plot.locator(".scatterlayer .js-line").first
    before = curve.get_attribute("d")
    rail = plot.locator(".slider-rail-touch-rect")
    rail.click(position={"x": 0.62 * rail.bounding_box()["width"], "y": 10}, force=True)
    expect(curve).not_to_have_attribute("d", before)

    solution = page.locator("details.solution").first
    expect(solution.locator("p").first).to_be_hidden()
    solution.locator("summary").click()
    expect(solution.locator("p").first).to_be_visible()


def test_search_finds_a_term(visit):
    page = visit("search", query="?q=windup")
    expect(page.locator("#search-results a[href*='01_primer']").first).to_be_visible()
