"""The app, and a user of it in Chromium."""

import contextlib
import re
from dataclasses import dataclass
from pathlib import Path

from ahm.web.server import serving
from tests.plans import ROOT, STARTER
from tests.wording import blocks

LAPTOP = {"width": 1366, "height": 768}
TABLET = {"width": 768, "height": 1024}
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
((_, LYNX_TABLE),) = blocks(TUTORIAL, "csv")
_LONGEST_WAIT = 300_000
# What a keyboard or a screen reader could not use, and what does not fit the window.
_FLAWS = """() => {
  const controls = [...document.querySelectorAll("input:not([type=hidden]), select, textarea, button, a")];
  const named = (each) => each.labels?.length || each.ariaLabel || each.ariaLabelledByElements?.length
    || (each.matches("a, button") && each.textContent.trim());
  const ids = [...document.querySelectorAll("[id]")].map((each) => each.id);
  const references = [...document.querySelectorAll("[aria-describedby]")]
    .flatMap((each) => each.getAttribute("aria-describedby").trim().split(" "));
  return [
    ...controls.filter((each) => !named(each) || each.tabIndex < 0).map((each) => each.outerHTML),
    ...[...document.images].filter((each) => !each.alt || !each.naturalWidth).map(() => "a picture"),
    ...ids.filter((id, place) => ids.indexOf(id) !== place),
    ...references.filter((id) => !ids.includes(id)),
    ...(document.documentElement.scrollWidth > innerWidth ? ["too wide"] : []),
    ...(document.querySelectorAll("h1").length === 1 ? [] : ["not one h1"]),
  ];
}"""


@dataclass
class App:
    url: str
    folder: Path

    def starter(self, name):
        """A hand-written plan that is quick to solve, in a folder of its own."""
        (self.folder / name).mkdir()
        for file in STARTER.parent.iterdir():
            (self.folder / name / file.name).write_bytes(file.read_bytes())
        return self.folder / name / "plan.toml"

    def page_of(self, plan, page):
        return f"{self.url}plans/{plan.relative_to(self.folder).as_posix()}/{page}"


@contextlib.contextmanager
def running(folder):
    with serving(folder, 0) as guard:
        yield App(guard.url, folder)


class User:
    """Every page that it comes to is checked for flaws, for errors in its script and for requests to other places."""

    def __init__(self, context, app):
        self.app = app
        self.page = context.new_page()
        self.troubles = []
        self.page.on("pageerror", lambda error: self.troubles.append(str(error)))
        self.page.on("dialog", lambda dialog: self.troubles.append(dialog.message))
        self.page.on("console", lambda line: "status of 40" in line.text or self.troubles.append(line.text))
        self.page.on(
            "request", lambda sent: sent.url.startswith((self.app.url, "data:")) or self.troubles.append(sent.url)
        )

    def visit(self, url):
        self.page.goto(url)
        return self.wait()

    def wait(self):
        """Until no work is left, and then the page's words."""
        self.page.wait_for_selector("main:not(:has([data-progress]))", timeout=_LONGEST_WAIT)
        self.page.wait_for_load_state()
        assert self.page.evaluate(_FLAWS) == self.troubles == []
        text = self.page.inner_text("main")
        assert "Traceback" not in text and "went wrong inside" not in text
        return text

    def _going_on(self, action):
        with self.page.expect_navigation():
            action()
        return self.wait()

    def press(self, name):
        """By the keyboard."""
        return self._going_on(lambda: self.page.get_by_role("button", name=name).first.press("Enter"))

    def follow(self, name):
        return self._going_on(lambda: self.page.get_by_role("link", name=name, exact=True).first.press("Enter"))

    def choose(self, *files):
        return self._going_on(lambda: self.page.set_input_files("#files", files))

    def drop(self, name, text):
        make = "([name, text]) => { const it = new DataTransfer(); it.items.add(new File([text], name)); return it; }"
        files = self.page.evaluate_handle(make, [name, text])
        return self._going_on(lambda: self.page.dispatch_event("h1", "drop", {"dataTransfer": files}))

    def paste(self, text):
        self.page.get_by_text("Or paste the cells").click()
        self.field("The cells, with their headings").fill(text)
        return self.press("Use these cells")

    def start_the_tutorial(self):
        """As far as the advice."""
        self.visit(self.app.url)
        self.paste(LYNX_TABLE)
        self.press("Continue")
        self.field("called").fill("Lynx")
        self.field("as with an autumn count").check()
        self.page.locator("select").select_option("lynx")
        self.answer("counted", "0.44")
        self.answer("goal", "65")
        return self.press("Get the advice")

    def field(self, label):
        return self.page.get_by_label(label).first

    def answer(self, question, text):
        self.page.locator(f'[name="typed:{question}"]').fill(text)

    def fault_beside(self, field):
        assert field.get_attribute("aria-invalid") == "true"
        return self.page.inner_text("#" + field.get_attribute("aria-describedby").split()[-1])

    def download(self, name):
        with self.page.expect_download() as started:
            self.page.get_by_role("link", name=name).first.click()
        return Path(started.value.path()).read_bytes()

    @property
    def commands(self):
        return self.page.locator(".command pre").all_text_contents()

    @property
    def rows(self):
        return [
            re.split(r"\s*\t\s*", row) for row in self.page.locator("table").first.locator("tbody tr").all_inner_texts()
        ]
