"""From tables of many areas to their drafts."""

from dataclasses import dataclass, replace
from typing import Any

from ahm.starting.areas import herds
from ahm.starting.areas.drafts import AreaDrafts
from ahm.starting.areas.goals import goal_headings, goals_of_the_population, stated_goals, tables_of
from ahm.starting.areas.layout import layout_of
from ahm.starting.areas.one_lever import OneLeverDrafts, goal_parameters
from ahm.starting.areas.options import AreaOptions
from ahm.starting.areas.reading import AreaReader, given_names, settled_spellings
from ahm.starting.facts import Options
from ahm.starting.first_look import look_at, settings_for
from ahm.starting.herd.columns import HERD_ON_OFFER, herd_columns, is_for_a_herd, kills_by_sex
from ahm.starting.herd.options import HerdOptions
from ahm.starting.questions import Answers, Choice, Question
from ahm.starting.user_files import UserFile
from ahm.support.notices import warning
from ahm.support.phrases import listing
from ahm.tables.settings import MonitoringSettings
from ahm.tables.table import Table


@dataclass(frozen=True)
class Asked:
    """All that `init` was given."""

    reading: MonitoringSettings
    options: Options
    herd: HerdOptions
    areas: AreaOptions


def drafts_of_areas(files: list[UserFile], asked: Asked, answers: Answers) -> AreaDrafts[Any]:
    options = asked.options
    layout = layout_of(files, asked.areas, answers)
    with_areas = tables_of(layout, asked.areas)
    goals = goals_of_the_population(options.goal, with_areas, answers)
    of_males = stated_goals("goal_males", asked.herd.goal_males, with_areas)
    ignored = [*goal_headings(with_areas), *goals.headings, *of_males.headings]
    opened = layout.opened(ignored, by_sex=True)
    tables = [each.table for each in opened]

    def reader_of(settings: list[dict[str, Any]], parameters: list[dict[str, Any]]) -> AreaReader:
        section: dict[str, Any] = {"column": layout.column, "parameters": parameters, "names": given_names(asked.areas)}
        reader = AreaReader(section, settings)
        if names := settled_spellings(reader.spellings, asked.areas, answers):
            return AreaReader(section | {"names": section["names"] | names}, settings)
        return reader

    drafts: AreaDrafts[Any]
    if is_for_a_herd(tables, options, asked.herd, answers):
        herd = _with_split_columns(asked.herd, tables)
        columns = herd_columns(tables, options.count or asked.reading.columns.get("count"), herd, answers)
        settings = settings_for(opened, columns.by_name, asked.reading, answers)
        if herd.goal_males is None:
            text = "What is each area's goal for males per 100 females? Type two headings or numbers, as LOW-HIGH."
            hold = Choice("hold the present share", None)
            of_males = stated_goals("goal_males", answers.to(Question("goal_males", text, default=hold)), with_areas)
        parameters = goals.settings(herds.OF_THE_HERD, asked.areas, answers)
        parameters += of_males.settings(herds.OF_THE_MALES, asked.areas, answers)
        reader = reader_of(settings.settings, parameters)
        drafts = herds.HerdDrafts(reader, columns, settings, options, herd, goals, of_males, answers)
    else:
        look = look_at(layout.opened(ignored, by_sex=False), asked.reading, options, answers)
        reader = reader_of(look.settings, goals.settings(goal_parameters(goals), asked.areas, answers))
        drafts = OneLeverDrafts(reader, look, options, goals, answers)
        if "by_sex" not in answers and not look.effort and kills_by_sex(tables):
            drafts.notes.append(HERD_ON_OFFER)
    drafts.notes[:0] = layout.notes
    for each in (goals, of_males):
        if each.table:
            drafts.notes.append(
                f"Each area's goal is read from {listing(map(repr, each.headings))} of {each.table.source}."
            )
    looked_up = [sheet.settings["look_up"].file for sheet in layout.sheets if "look_up" in sheet.settings]
    for table in layout.lists:
        if table not in (goals.table, of_males.table) and not any(file is table.settings.file for file in looked_up):
            text = f"Nothing in {table.source} is used. If it has the goals, name their columns with the option goal."
            drafts.warnings.append(warning("unused_table", text))
    return drafts


def _with_split_columns(herd: HerdOptions, tables: list[Table]) -> HerdOptions:
    """Where the sex is in the rows, a kill may be named by its label there: "Bull" for "Bull Harvest"."""
    for table in tables:
        for heading in table.settings.splits:
            for keyword in (each for each in herd.given if each.startswith("harvest")):
                whole = " + ".join(f"{label.strip()} {heading}" for label in getattr(herd, keyword).split("+"))
                if set(whole.split(" + ")) <= set(table.header):
                    herd = replace(herd, **{keyword: whole})  # type: ignore[arg-type]
    return herd
