"""What a user does on the web page, and the grid that they bring."""

import re
from pathlib import Path

from playwright.sync_api import expect

KEYS = {name: f"{name}-0123456789abcdef" for name in ("desk", "planning")}
BOLD, FORMULA = "<b>x</b>", "=1+1"
GRID = {
    "buses.csv": f"bus,lon,lat\n{BOLD},30,40\n{FORMULA},32,41\nİzmir,27,38\n",
    "branches.csv": "branch,from_bus,to_bus,r_pu,x_pu,limit_mw,length_km\n"
    f"tie,{BOLD},{FORMULA},0.01,0.1,100,200\nspur,{BOLD},İzmir,0.01,0.1,500,300\n",
    "generators.csv": "generator,bus,max_mw,cost_per_mwh\n"
    f"cheap,{BOLD},300,10\ndear,{FORMULA},300,30\nspare,İzmir,100,50\n",
    "loads.csv": f"load,bus,mw\ntown,{FORMULA},150\nport,İzmir,20\n",
}
PRICES = {BOLD: 10, FORMULA: 30, "İzmir": 10}
"""The tie is full at 100 MW, so the dear plant sets the price behind it."""

_DROP = """files => {
    const transfer = new DataTransfer();
    for (const [name, text] of Object.entries(files)) transfer.items.add(new File([text], name));
    return transfer;
}"""


def write(folder, files):
    folder.mkdir(parents=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


class Visitor:
    def __init__(self, tab):
        self.tab, self.page = tab, tab.page

    def enter(self, url, key):
        self.page.goto(url)
        self.page.get_by_label("API key").fill(key)
        self.page.keyboard.press("Enter")
        expect(self.page.get_by_role("button", name="Forget key")).to_be_visible()

    def press(self, name, role="button"):
        """By keyboard."""
        self.page.get_by_role(role, name=name, exact=True).press("Enter")

    def give(self, button, paths):
        with self.page.expect_file_chooser() as chooser:
            self.page.get_by_role("button", name=button).click()
        chooser.value.set_files(paths)

    def drop(self, files):
        transfer = self.page.evaluate_handle(_DROP, files)
        self.page.locator("#source").dispatch_event("drop", {"dataTransfer": transfer})

    def drag(self, path):
        """A real drag from the file manager, which alone can bring a folder."""
        box = self.page.locator(".drop").bounding_box()
        data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
        session = self.page.context.new_cdp_session(self.page)
        for step in ("dragEnter", "dragOver", "drop"):
            event = {"type": step, "x": box["x"] + 20, "y": box["y"] + 20, "data": data}
            session.send("Input.dispatchDragEvent", event)

    def pick(self, analysis):
        self.page.locator(f"[name=analysis][value={analysis}]").check()

    def option(self, name):
        return self.page.locator(f"#option-{name}")

    def run(self):
        self.page.get_by_role("button", name=re.compile("^Run ")).press("Enter")

    def sees_status(self, status):
        expect(self.page.locator(".facts .badge")).to_have_text(status)

    def download(self, link):
        """The file's name and bytes."""
        with self.page.expect_download() as download:
            self.press(link, "link")
        return download.value.suggested_filename, Path(download.value.path()).read_bytes()

    def open_report(self):
        """The report's frame, once its first chart is drawn."""
        self.press("Open the report", "link")
        report = self.page.frame_locator("iframe")
        report.locator(".plot").first.scroll_into_view_if_needed()
        expect(report.locator(".plot[data-drawn] .point").first).to_be_visible()
        return report

    def was_refused(self, *statuses):
        """Chromium logs every 4xx answer as an error. Claims exactly these."""
        self.page.evaluate("0")  # Lets pending console events arrive.
        logged = [re.sub(r".*status of (\d+).*", r"\1", error) for error in self.tab.errors]
        assert logged == [str(status) for status in statuses]
        self.tab.errors.clear()

    def fits_a_phone(self):
        self.page.set_viewport_size({"width": 360, "height": 740})
        return self.page.evaluate("document.documentElement.scrollWidth") <= 360
