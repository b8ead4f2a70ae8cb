"""A new analysis, from the user's own table or from a bundled plan."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ahm.api.analysis import held_by
from ahm.api.public import public
from ahm.inference.areas import Areas
from ahm.plan.bundled import bundled_files
from ahm.reporting.documents.files import Kept, PathLike, check_targets, csv_bytes, write_files
from ahm.starting.areas.options import AreaOptions
from ahm.starting.facts import USUAL_RISE, Options, refuse_without_table
from ahm.starting.herd.options import HerdOptions
from ahm.starting.interview import Interview
from ahm.starting.questions import Question
from ahm.support.errors import keyword_fault
from ahm.support.progress import Progress, no_progress
from ahm.support.ranges import NumberOrRange
from ahm.support.results import Result
from ahm.tables.studies import Reading
from ahm.tables.table import Usage

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Ask = Callable[[str, list[str], str | None], str]
"""From a question, its choices and the default, to one of the choices or other text."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Scaffold(Result):
    """The `files` written, of which `plan` is the first.

    For a plan from your own table, `reading` says which rows and columns were taken, and `assumptions` what else was.
    """

    plan: str
    files: list[str]
    reading: list[Usage] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def plot(self) -> "Figure":
        """The counts as they were read, of the first area if there are many; with none, what the hypotheses claim."""
        from ahm.api import figures

        held = held_by(self.plan)
        work = next(iter(held.readable.values())).work() if isinstance(held, Areas) else held
        return figures.counts(work) if work.record else figures.hypotheses(work)


@public
def init(
    folder: PathLike,
    *,
    example: str | None = None,
    data: Any = None,
    count: str | None = None,
    harvest: str | None = None,
    effort: str | None = None,
    by: str | Sequence[str] | None = None,
    add_up: str | Sequence[str] | None = None,
    same_areas: str | bool | None = None,
    area_names: Mapping[str, str] | None = None,
    species: str | None = None,
    growth: float | None = None,
    adult_survival: float | None = None,
    first_breeding: float | None = None,
    goal: NumberOrRange | None = None,
    max_rise: str | float | None = USUAL_RISE,
    counted: str | float | None = None,
    hunt: str | None = None,
    zero: str | None = None,
    harvest_males: str | None = None,
    harvest_females: str | None = None,
    harvest_young: str | None = None,
    harvest_other: str | None = None,
    tags_males: str | None = None,
    tags_females: str | None = None,
    tags_either: str | None = None,
    males_per_100: str | None = None,
    young_per_100: str | None = None,
    classified: str | None = None,
    classified_males: str | None = None,
    classified_females: str | None = None,
    classified_young: str | None = None,
    collars_males: str | None = None,
    collars_females: str | None = None,
    collars_young: str | None = None,
    classified_when: str | None = None,
    young_when: str | None = None,
    collars_when: str | None = None,
    collar_deaths: str | None = None,
    males_seen: float | None = None,
    goal_males: NumberOrRange | None = None,
    reading: Reading = None,
    ask: Ask | None = None,
    progress: Progress = no_progress,
) -> Scaffold:
    """Write a plan for your own table; or a starter plan with simulated counts; or a bundled example.

    Nothing is overwritten. Your table stays where it is, and the plan points to it.

    Parameters
    ----------
    folder
        Where to write. It is made if need be.
    example
        The name of a bundled plan, such as `'mallard'`, in place of the starter.
    data
        A file or a pandas table with the years, the kill, and the counts or the effort; or a list of files to join by
        year.
    count
        The heading of the counts, if it can't be told. `'Does + Bucks'` adds columns up, and `'3'` is the third.
    harvest
        The heading of the kill, in numbers.
    effort
        The heading of the hunters or their days. The plan then learns from the kill that each effort took,
        needs no count, and advises an effort. A `goal` is then a number of animals.
    by
        The heading of the areas, for one plan that advises each of them; or a list, if the files head them
        differently. A file with no years may then list each area's goal or its hunting units.
    add_up
        The heading, or a list, of what an area's rows of one year are added up over, if that can't be told.
    same_areas
        `'yes'` if names that look alike, such as 020 and E-20, are one area, or `'no'`. It is never guessed.
    area_names
        The area that each other spelling stands for, such as `{'N. Herd': 'North'}`.
    species
        The kind of animal, such as `'elk'`, which sets the prior for growth.
    growth
        In its place, the growth in a year when the animals are few and unhunted, such as 0.25.
    adult_survival
        In place of either, the yearly survival of adults with no hunting. It needs `first_breeding`.
    first_breeding
        The age, in years, at which a female first has young.
    goal
        On the scale of the counts: a number to stay above, or a range to reach, such as `'8500-9500'` or a pair. By
        default, the present numbers are held. With `by`, it may be the heading of each area's goal, or two.
    max_rise
        The quota is at most this share above the greatest kill of the last three seasons. `'none'` lifts the limit.
    counted
        `'whole'` if the counts are the whole population, `'index'` if not, or the share that is counted. By default
        it is judged from the size of the kill.
    hunt
        When a row's kill is taken: `'after-breeding'` or `'before-breeding'`, both after that row's count; or
        `'before-count'`. By default the first, unless the counts' heading says otherwise.
    zero
        What a count of 0 means: `'missing'` if none was made, or `'real'`. By default it is judged from the others.
    harvest_males
        The heading of the kill of males. This or any keyword below asks for a herd's plan, with a lever for each sex.
        Columns that are not named are taken if their headings are plain, except tags.
    harvest_females
        The heading of the kill of females.
    harvest_young
        The heading of the kill of young.
    harvest_other
        The heading of a kill that no lever controls, such as road kill.
    tags_males
        The heading of the tags for males. The advice is then in tags, and hunters' success is learned.
    tags_females
        The same for females.
    tags_either
        The same for tags that take either sex.
    males_per_100
        The heading of the surveyed males per 100 females.
    young_per_100
        The heading of the surveyed young per 100 females.
    classified
        The heading of the number of animals behind those ratios.
    classified_males
        In place of ratios, the heading of the males that were classified.
    classified_females
        The heading of the females in that sample.
    classified_young
        The heading of the young in that sample.
    collars_males
        The heading of the yearly survival of collared males.
    collars_females
        The same for females.
    collars_young
        The same for the young, over their first winter.
    classified_when
        When in a row's year the sexes are classified: `'after-hunt'`, `'spring'` or `'before-hunt'`. By default the
        first, unless the total is made before the hunt.
    young_when
        The same for the young, if that differs.
    collars_when
        Whether a row's survival of the young is for the winter `'after-hunt'`, the default, or `'before-hunt'`.
    collar_deaths
        Whether the survival of collared adults counts only `'natural'` deaths, the default, or `'all'`.
    males_seen
        How readily a male is seen beside a female, such as 0.7. By default it is somewhere near 1.
    goal_males
        The range for males per 100 females, such as `'18-21'`. By default their present share is held.
    ask
        A function that answers what is not given. It gets a question, the choices and the default.

    Examples
    --------
    >>> len(ahm.init("herd").files)
    2
    """
    folder = Path(folder)
    options = Options(
        count=count,
        harvest=harvest,
        effort=effort,
        species=species,
        growth=growth,
        adult_survival=adult_survival,
        first_breeding=first_breeding,
        goal=goal,
        max_rise=max_rise,
        counted=counted,
        hunt=hunt,
        zero=zero,
    )
    herd = HerdOptions(
        harvest_males=harvest_males,
        harvest_females=harvest_females,
        harvest_young=harvest_young,
        harvest_other=harvest_other,
        tags_males=tags_males,
        tags_females=tags_females,
        tags_either=tags_either,
        males_per_100=males_per_100,
        young_per_100=young_per_100,
        classified=classified,
        classified_males=classified_males,
        classified_females=classified_females,
        classified_young=classified_young,
        collars_males=collars_males,
        collars_females=collars_females,
        collars_young=collars_young,
        classified_when=classified_when,
        young_when=young_when,
        collars_when=collars_when,
        collar_deaths=collar_deaths,
        males_seen=males_seen,
        goal_males=goal_males,
    )
    areas = AreaOptions(by=by, add_up=add_up, same_areas=same_areas, area_names=area_names)
    if data is None:
        refuse_without_table(options, herd, areas, reading)
        contents = {folder / name: content for name, content in bundled_files(example).items()}
        write_files(contents, _all_kept(contents))
        return Scaffold(plan=str(next(iter(contents))), files=list(map(str, contents)))
    if example is not None:
        raise keyword_fault("example", "choose an example or your own table, not both")
    plan_file = folder / "plan.toml"
    check_targets([plan_file], _all_kept([plan_file]))
    interview = Interview(data, options, reading, herd, areas)
    answers = interview.answers_from(functools.partial(_reply_to, ask)) if ask else {}
    first = interview.plan(folder, answers)
    contents = {plan_file: first.text.encode()}
    contents |= {folder / path: csv_bytes(table) for path, table in first.unsaved_tables.items()}
    write_files(contents, _all_kept(contents))
    return Scaffold(
        plan=str(plan_file),
        files=list(map(str, contents)),
        reading=list(first.reading),
        assumptions=[*first.notes, *first.assumptions],
        warnings=tuple(first.warnings),
    )


def _reply_to(ask: Ask, question: Question) -> str:
    choices = [choice.text for choice in question.choices]
    default = question.default.text if question.default else None
    return ask(question.text, choices, default)


def _all_kept(paths: Iterable[Path]) -> Kept:
    return dict.fromkeys(paths, "already exists, so nothing was written; choose another folder")
