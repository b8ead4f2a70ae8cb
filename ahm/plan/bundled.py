"""The plans that come with ahm."""

import tomllib
from pathlib import Path

from ahm.support.errors import keyword_fault
from ahm.support.phrases import suggestion
from ahm.tables.settings import table_settings

_PACKAGE = Path(__file__).parent.parent


def _folder() -> Path:
    # A wheel carries the plans inside the package; a checkout has them beside it.
    folder = _PACKAGE / "policies"
    return folder if folder.is_dir() else _PACKAGE.parent / "policies"


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_folder().glob("*.toml"))}


def tables_of_areas() -> dict[str, bytes]:
    """The spreadsheets of five made-up herds, by file name. They come with no plan."""
    return {path.name: path.read_bytes() for path in sorted((_folder() / "areas").glob("*.csv"))}


def bundled_files(example: str | None) -> dict[str, bytes]:
    """An example's plan and monitoring table by file name, the plan first. With no name, the starter's."""
    plan = _PACKAGE / "plan" / "starter" / "plan.toml"
    if example is not None:
        name = example.removesuffix(".toml")
        if name not in examples():
            raise keyword_fault("example", f"there is no example {example!r}{suggestion(name, examples())}")
        plan = examples()[name]
    monitoring = tomllib.loads(plan.read_text(encoding="utf-8")).get("monitoring", [])
    paths = [plan, *(plan.parent / table["file"] for table in table_settings(monitoring))]
    return {path.name: path.read_bytes() for path in paths}
