"""What worked with a release still does. tests/releases/freeze.py recorded it; never record it again."""

import json
import re
from pathlib import Path

import pytest
from pytest import approx

from tests.releases import freeze

RELEASES = {name: Path(freeze.__file__).parent / name for name in ("b3eb187", "09e33df")}
INTERFACES, ANSWERS = (
    {name: json.loads((folder / file).read_text(encoding="utf-8")) for name, folder in RELEASES.items()}
    for file in ("interface.json", "answers.json")
)
each_release = pytest.mark.parametrize("release", RELEASES)

# These keys must remain, and their values may differ.
NOT_PROMISED = r"\.(warnings|iterations|error_bound)$|^fit.plan_text"
# The lines whose plans have priors. Their figures are from a random sample, and so are some of their keys.
SAMPLED = [line for line in ANSWERS["09e33df"] if re.match(r"(?!check)\w+ (lynx|deer|herd|index)\.toml", line)]
KEYED_BY_FIGURES = r"\.what_matters$|^policy\.table$"
A_YEAR_EARLY = "a kill before the count was dated a year early"
# By release: the command, the fields and why they differ. Their new values are pinned in the release's
# corrections.json, which `python -m tests.end_to_end.test_release` writes.
CORRECTED = {
    "b3eb187": [
        ("", r"forecasts\.\d+\.(predicted|lower|upper)$|\.coverage$", "the intervals were too narrow"),
        ("", r"\.(evpi|evpi_by_group\.\w+|value_uncertain)$", "the bound is tighter"),
        ("fit", r"estimates\.\d+\.(lower|upper)$", "Wald's intervals were too narrow"),
        (
            "recommend mallard.toml --year 2021",
            r"alternatives\.\d+\.(value|shortfall|predicted|lower|upper)$",
            "a missed count's prediction was taken as exact",
        ),
    ],
    "09e33df": [
        ("init new --from", r"\.assumptions$", "the first plan is another one"),
        ("tune", r"\.near_best\.", "the ends were interpolated across steps in the reward"),
        ("recommend herd.toml", r"^recommend\.season$", A_YEAR_EARLY),
        ("replay herd.toml", r"\.season$", A_YEAR_EARLY),
        ("simulate herd.toml", r"by_year\.\d+\.(harvest|reward)(_se)?$", A_YEAR_EARLY),
        *((line, "", "the sample is another one") for line in SAMPLED),
    ],
}


def is_same(old, new, path):
    # The release's search for a maximum stopped about this near it.
    tolerance = 2e-3 if path.startswith("fit") else 1e-6
    return new == (approx(old, rel=tolerance, abs=1e-6) if isinstance(old, float) else old)


def fields(old, new, path, skipped=NOT_PROMISED):
    """Each promised field's path, with its old value and its new one."""
    if re.search(skipped, path):
        return
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            assert key in new, f"{path}.{key} is gone"
            yield from fields(value, new[key], f"{path}.{key}", skipped)
    else:
        yield path, old, new


def answered(release, line):
    skipped = f"{NOT_PROMISED}|{KEYED_BY_FIGURES}" if line in SAMPLED else NOT_PROMISED
    return fields(ANSWERS[release][line], freeze.answer(line, RELEASES[release]), line.split()[0], skipped)


def has_reason(release, line, path):
    return any(line.startswith(command) and re.search(pattern, path) for command, pattern, _ in CORRECTED[release])


def corrections(release):
    return json.loads((RELEASES[release] / "corrections.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(("release", "line"), [(release, line) for release in RELEASES for line in ANSWERS[release]])
def test_answers(release, line):
    pinned = corrections(release).get(line, {})
    assert all(has_reason(release, line, path) for path in pinned)
    found = [(path, pinned.get(path, old), new) for path, old, new in answered(release, line)]
    assert [
        f"{path} was {right!r}, and is {new!r}" for path, right, new in found if not is_same(right, new, path)
    ] == []


@pytest.mark.parametrize("line", [line for line in SAMPLED if line.split()[0] in ("assess", "recommend", "weights")])
def test_another_sample_moves_the_answers_only_by_chance(line):
    """The pinned values beside the release's, which had some 3,000 effective draws."""
    pinned = corrections("09e33df")[line]
    old = {path: value for path, value, _ in fields(*[ANSWERS["09e33df"][line]] * 2, line.split()[0])}
    assert "recommend.regulation" not in pinned
    for path, new in pinned.items():
        if re.search(r"\.(weights|risks)\.", path):
            assert new == approx(old[path], abs=0.03), path
        elif re.search(r"\.(estimate|parameters|states)\..*\.median$", path):
            summary = path.removesuffix("median")
            assert new == approx(old[path], abs=0.03 * (old[f"{summary}upper"] - old[f"{summary}lower"])), path


def test_a_kill_before_the_count_is_only_a_year_later():
    old = {line.split()[0]: answer for line, answer in ANSWERS["09e33df"].items() if " herd.toml" in line}
    new = {line.split()[0]: line for line in ANSWERS["09e33df"] if " herd.toml" in line}
    new = {command: freeze.answer(new[command], RELEASES["09e33df"]) for command in ("recommend", "replay", "simulate")}
    assert new["recommend"]["season"] == old["recommend"]["season"] + 1 == 2026
    for before, after in zip(old["replay"]["decisions"], new["replay"]["decisions"], strict=True):
        assert after["season"] == before["season"] + 1
    kills = {(row["strategy"], row["year"] - 1): row["harvest"] for row in new["simulate"]["by_year"]}
    fixed = [row for row in old["simulate"]["by_year"] if row["strategy"] != "passive"]
    assert fixed and all(kills.get((row["strategy"], row["year"])) == row["harvest"] for row in fixed)


@each_release
def test_every_command_is_run(release):
    commands = {name.removeprefix("ahm ") for name in INTERFACES[release]["commands"]} - {"ahm", "harvest", "estimate"}
    assert len(commands) >= 20
    assert all(any(line.startswith(command) for line in ANSWERS[release]) for command in commands)


@each_release
def test_calls_keep_their_arguments(release):
    calls = freeze.interface()["calls"]
    for name, old in INTERFACES[release]["calls"].items():
        positional = [parameter for parameter in old if parameter[1] == "POSITIONAL_OR_KEYWORD"]
        assert calls[name][: len(positional)] == positional, name
        assert all(parameter in calls[name] for parameter in old), name
        assert all("_empty" not in new[2] or new[1] == "VAR_KEYWORD" for new in calls[name] if new not in old), name


@each_release
def test_results_keep_their_fields(release):
    classes = freeze.interface()["classes"]
    for name, members in INTERFACES[release]["classes"].items():
        assert set(members) <= set(classes[name]), name


@each_release
def test_commands_keep_their_options(release):
    commands = freeze.interface()["commands"]
    for name, options in INTERFACES[release]["commands"].items():
        assert {flag: commands[name].get(flag) for flag in options} == options, name
        assert not any(option[0] for flag, option in commands[name].items() if flag not in options), name


if __name__ == "__main__":
    for release, folder in RELEASES.items():
        changed = {
            line: {
                path: new
                for path, old, new in answered(release, line)
                if has_reason(release, line, path) and not is_same(old, new, path)
            }
            for line in ANSWERS[release]
        }
        text = json.dumps({line: values for line, values in changed.items() if values}, indent=1)
        (folder / "corrections.json").write_text(text + "\n", encoding="utf-8")
