"""The plan that a page is about, as it is when the page is asked for."""

import posixpath
from dataclasses import dataclass
from typing import Any

import flask

from ahm.support.errors import InputError
from ahm.web.commands import command
from ahm.web.faults import shown
from ahm.web.keeping.folder import is_the_users
from ahm.web.keeping.plans import KeptPlan
from ahm.web.keeping.versions import Version
from ahm.web.pages.site import PATIENCE, site
from ahm.web.work import advising
from ahm.web.work.jobs import QUICK, SLOW, Job, State, Ticket
from ahm.web.work.worker import Task

PREFIX = "/plans/<path:name>"
OUTDATED = "Nothing was changed, because the plan or its table has changed since this form was shown. Here it is anew."


@dataclass(frozen=True)
class OpenPlan:
    """`area` is the one that the page is about, if any."""

    kept: KeptPlan
    version: Version
    area: str | None

    @property
    def name(self) -> str:
        return self.kept.name

    @property
    def title(self) -> str:
        return str(self.version.document.get("name") or self.name)

    @property
    def is_of_all_areas(self) -> bool:
        return self.version.has_areas and self.area is None

    @property
    def is_as_the_form_saw_it(self) -> bool:
        return flask.request.values.get("version") == self.version.fingerprint

    def url(self, endpoint: str, **values: Any) -> str:
        values.setdefault("area", self.area)
        return flask.url_for(endpoint, name=self.name, **values)

    def command(self, name: str, **keywords: Any) -> str:
        return command(name, self.name, **{"area": self.area} | keywords)

    def quick(self, title: str, task: Task, *arguments: Any, patience: float | None = PATIENCE) -> Ticket:
        return self._ticket(title, task, arguments, QUICK, patience=patience)

    def on_the_fit(self, title: str, task: Task, *arguments: Any, is_kept: bool = False) -> Ticket:
        return self._ticket(title, task, arguments, self.name, is_kept)

    def slow(self, title: str, task: Task, *arguments: Any) -> Ticket:
        return self._ticket(title, task, arguments, SLOW, is_kept=True)

    def _ticket(
        self,
        title: str,
        task: Task,
        arguments: tuple[Any, ...],
        lane: str,
        is_kept: bool = False,
        patience: float | None = PATIENCE,
    ) -> Ticket:
        version = self.version
        place, file = ("", "") if version.faults else posixpath.split(self.kept.copy_of(version))
        results = self.kept.results_of(version) if is_kept else None
        job = Job(title, task, (file, *arguments), self.name, version.fingerprint, place, lane, results)
        if not version.faults:
            return site().jobs.ticket(job, patience)
        ticket = Ticket(job, faults=shown(version.faults))
        ticket.end(State.FAILED)
        return ticket

    def advice(self) -> Ticket:
        """That of the whole plan. It is put among the past advice before any page shows it."""
        ticket = self.on_the_fit("Working out the advice", advising.advice, None, is_kept=True)
        folder = self.kept.folder
        with folder.lock:
            if ticket.is_done and not self.kept.advice_of(self.version):
                self.kept.keep_advice(self.version, ticket.facts, folder.read(ticket.job.file("report.html")))
        return ticket

    def advice_in_full(self) -> Ticket:
        """With the assessment and the policy, which an area gets only when they are asked for."""
        if self.area is None:
            return self.advice()
        return self.on_the_fit(f"Assessing {self.area}", advising.advice, self.area, is_kept=True)

    def own(self, advice: Ticket) -> dict[str, Any]:
        """The facts of the page's area, or of the whole plan."""
        if self.area is None or not advice.is_done:
            return advice.facts
        return advice.facts["areas"].get(self.area) or flask.abort(404)

    def page(self, template: str, *commands: str, **values: Any) -> str:
        return flask.render_template(template, plan=self, commands=commands, **values)


def opened(name: str) -> OpenPlan:
    folder = site().folder
    try:
        name = folder.name_of(name)
    except InputError:
        flask.abort(404)
    if not (name.lower().endswith(".toml") and folder.has(name) and all(map(is_the_users, name.split("/")))):
        flask.abort(404)
    kept = KeptPlan(folder, name)
    version = kept.current()
    area = flask.request.args.get("area") if version.has_areas else None
    return OpenPlan(kept, version, area or None)
