"""A page of the front end in a real browser."""

import csv
from urllib.parse import urlencode

# The rows behind the marks of one type, as Vega drew them.
DRAWN = """([name, type]) => {
    const marks = (group) => group.items.flatMap((item) => item.items.flatMap(
        (mark) => mark.marktype === "group" ? marks(mark) : [mark]));
    return marks(document.querySelector(`[data-chart=${name}]`).view.scenegraph().root)
        .filter((mark) => mark.role === "mark" && mark.marktype === type)
        .flatMap((mark) => mark.items)
        .map(({ datum, shape, fill }) => ({ ...datum, fit: null, shape, fill }));
}"""


class Report:
    """An open report that notes every console error and request."""

    def __init__(self, browser, path, width=1300, **options):
        self.page = browser.new_page(viewport={"width": width, "height": 900}, **options)
        self.faults = []
        own = (path.as_uri(), "blob:")
        self.page.on("pageerror", self.faults.append)
        self.page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        self.page.on("request", lambda to: to.url.startswith(own) or self.faults.append(to.url))
        self.page.goto(path.as_uri())
        self.settle()

    def after(self, action):
        self.page.evaluate("document.querySelector('main').ariaBusy = 'true'")
        action()
        self.settle()

    def settle(self):
        self.page.wait_for_selector("main[aria-busy=false]")
        assert self.faults == []

    def go(self, **view):
        if self.page.evaluate("location.hash").lstrip("#") != urlencode(view):
            self.after(lambda: self.page.evaluate("to => location.hash = to", urlencode(view)))

    def choose(self, title, value):
        self.after(lambda: self.page.get_by_label(title, exact=True).first.select_option(value))

    def drawn(self, chart, mark_type):
        return self.page.evaluate(DRAWN, [chart, mark_type])

    @property
    def charts(self):
        drawn = self.page.locator("[data-chart]:has(svg.marks)")
        return set(drawn.evaluate_all("nodes => nodes.map((node) => node.dataset.chart)"))

    @property
    def text(self):
        return self.page.locator("main").text_content()

    def saved(self, place, kind):
        """The name and the bytes of the file that the keyboard saves from a chart or a table."""
        with self.page.expect_download() as download:
            self.page.locator(place).get_by_label(f"Save {kind}").first.press("Enter")
        return download.value.suggested_filename, download.value.path().read_bytes()

    def saved_rows(self, place):
        return list(
            csv.DictReader(self.saved(place, "CSV")[1].decode("utf-8-sig").splitlines(True))
        )
