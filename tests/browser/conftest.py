import pytest
from playwright.sync_api import expect

from tools import browser, notebooks

expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def built():
    folder = notebooks.ROOT / "_build/html"
    assert (folder / "index.html").exists(), "Build the site first, with make book."
    return folder


@pytest.fixture(scope="session")
def site(built):
    """The site's address. It is served below the root, as GitHub Pages serves a project."""
    with browser.serve(built.parent) as address:
        yield f"{address}/html"


@pytest.fixture(scope="session")
def chromium():
    with browser.chromium() as instance:
        yield instance


@pytest.fixture
def open_page(chromium, site):
    """Open a page. The test fails on a console error, a failed request or an outside request."""
    contexts, faults = [], []

    def refuse(route):
        faults.append(f"request leaves the site: {route.request.url}")
        route.abort()

    def open_page(name, **options):
        context = chromium.new_context(**{"viewport": browser.DESKTOP, **options})
        contexts.append(context)
        context.route(lambda url: not url.startswith(f"{site}/"), refuse)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
        page.on("console", lambda m: m.type == "error" and faults.append(f"console: {m.text}"))
        page.on("response", lambda r: r.status >= 400 and faults.append(f"{r.status}: {r.url}"))
        if options.get("java_script_enabled", True):
            browser.visit(page, f"{site}/book/{name}.html")
        else:
            page.goto(f"{site}/book/{name}.html")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
