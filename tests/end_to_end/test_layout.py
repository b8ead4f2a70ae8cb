"""What docs/development.md says of the layout, beyond the order of imports that `lint-imports` checks."""

import ast

from tests.plans import ROOT

COMPUTING = ("population", "filters", "belief", "inference", "optimize", "decide", "simulation", "theory", "estimate")


def imports_in(folder):
    for path in sorted((ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from ((path.name, node.module, alias.name) for alias in node.names)


def test_reporting_takes_only_types_and_constants_from_the_folders_that_compute():
    modules = tuple(f"ahm.{folder}." for folder in COMPUTING)
    taken = [(file, name) for file, module, name in imports_in("ahm/reporting") if module.startswith(modules)]
    assert taken and [(file, name) for file, name in taken if name.islower()] == []


def test_the_app_computes_only_through_the_api():
    modules = tuple(f"ahm.{folder}." for folder in (*COMPUTING, "monitoring", "science"))
    taken = [(file, module) for file, module, _ in imports_in("ahm/web")]
    assert taken and [(file, module) for file, module in taken if module.startswith(modules)] == []


def test_no_test_module_imports_another():
    assert [file for file, module, name in imports_in("tests") if ".test_" in f"{module}.{name}"] == []


def test_the_tests_mirror_the_package():
    def folders(parent):
        return {path.parent.name for path in (ROOT / parent).glob("*/__init__.py")}

    assert folders("tests") == folders("ahm") | {"validation", "end_to_end", "releases"}
