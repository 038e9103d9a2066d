"""The manual's tables and examples, and the layering, are held to the code."""

import ast
import re
import shutil
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib import import_module

import numpy as np
import pytest
from helpers import CONFIGS, ROOT, assert_valid, manual_page

import covert_cli
from covert_cli.plan import RECORD_FIELDS
from covert_cli.scenario import schema
from covert_cli.scenario.keys import SYMBOLS
from covert_cli.scenario.reading import document, ranges
from covert_cli.scenario.sections.receivers import UserKeys
from covert_cli.scenario.writing.stored import flow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page(name):
    return manual_page(name)


def key_rows(section, prefix=""):
    symbols = {key: f"`{symbol}`" for symbol, key in SYMBOLS.items()}
    for word, value in section:
        if isinstance(value, schema.Section):
            yield from key_rows(value, f"{word}.")
        else:
            key, meaning = prefix + word, type(section).model_fields[word].description
            yield f"| `{key}` | {symbols.get(key, '')} | `{flow(value)}` | {meaning} |"


def test_the_key_table_and_the_limits_are_the_schemas():
    keys, _, entries = page("scenario").partition("\n### ")
    rows = [line for line in keys.splitlines() if line.startswith("| `")]
    assert rows == list(key_rows(schema.Scenario()))
    for word in {*UserKeys.model_fields, *schema.Warden.model_fields}:
        assert f"\n| `{word}` |" in entries.partition("\n## ")[0]
    limits = [value for name, value in vars(schema).items() if name.startswith("MAX_")]
    for limit in (*limits, ranges.MAX_POINTS, document.MAX_VALUES, document.MAX_DEPTH):
        assert f" {limit:,.0f}" in page("scenario").partition("## Size limits")[2]


def test_every_summary_field_and_public_name_is_in_the_manual():
    names = [*RECORD_FIELDS, *(name for name in covert_cli.__all__ if name != "__version__")]
    assert [name for name in names if f"`{name}" not in page("results")] == []
    assert all(getattr(covert_cli, name) for name in covert_cli.__all__)


def test_the_equation_table_names_real_functions():
    named = re.findall(r"\| `(\w+)\.(\w+)` \|", page("model"))
    assert len(named) > 10
    for module, function in named:
        assert callable(getattr(import_module(f"covert_cli.model.{module}"), function))


def run_example(name):
    (code,) = re.findall(r"```python\n(.*?)```", page(name), re.DOTALL)
    exec(code, names := {})
    return names


def test_the_library_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(CONFIGS, tmp_path / "configs")
    names = run_example("results")
    assert names["plan"].source_path.shape == (50, 2)
    assert names["table"]["covertness.epsilon"].tolist() == [0.01, 0.1]


def test_the_example_of_a_scenarios_attributes(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = run_example("scenario")
    assert names["users"][[0, -1], 1].tolist() == [[180, 560, 0], [440, 540, 0]]
    assert [jammer.power_w for jammer in names["louder"].jammers] == [0.05, 0.2, 0.5]


def test_the_readmes_system_is_the_example():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", readme, re.DOTALL)
    assert (ROOT / "examples/systems/noma.py").read_text(encoding="utf-8").endswith(code)


def test_the_example_of_a_new_constraint():
    names = run_example("architecture")
    tighter = covert_cli.solve(  # the straight lines break this one, and the slots are refined
        covert_cli.load_scenario(None, {"flight.slot_s": 0.5}),
        "hover-j",
        constraints=[names["Tether"](401)],
    )
    for plan, range_m in ((names["plan"], 200), (tighter, 401)):
        assert plan.status == "converged"
        assert_valid(plan)
        assert range_m - 1 < np.hypot(*(plan.source_path - plan.jammer_path).T).max() <= range_m
    assert names["plan"].min_rate_bps_hz > 15.5


@pytest.mark.parametrize("file", PAGES, ids=lambda file: file.name)
def test_links_lead_somewhere(file):
    text = file.read_text(encoding="utf-8")
    for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', text):
        path, _, anchor = link.partition("#")
        target = file.parent / (path or file.name)
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            bare = [re.sub(r"[^\w -]", "", heading) for heading in headings]  # as GitHub does
            assert anchor in [heading.lower().replace(" ", "-") for heading in bare], link


def test_imports_run_as_the_architecture_says():
    rows = re.findall(r"^\| `(\w+)/` \|(.*)\|(.*)\|$", page("architecture"), re.MULTILINE)
    allowed = {package: {package, *re.findall(r"`(\w+)`", imports)} for package, _, imports in rows}
    assert set(allowed) == {path.parent.name for path in ROOT.glob("covert_cli/*/__init__.py")}
    for package in allowed:
        modules = set()
        for file in (ROOT / "covert_cli" / package).rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    modules |= {
                        f"{getattr(node, 'module', '')}.{a.name}".strip(".") for a in node.names
                    }
        own = {module.split(".")[1] for module in modules if module.startswith("covert_cli.")}
        assert own & set(allowed) <= allowed[package], package
        libraries = {module.split(".")[0] for module in modules}
        assert ("cvxpy" in libraries) == (package == "solver")
        assert "rich" not in libraries or package in ("cli", "report")


def imports_that_run(node):
    """The dotted names imported below a node, in functions too, but not for a type checker."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for_types = isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")
    for child in node.orelse if for_types else ast.iter_child_nodes(node):
        yield from imports_that_run(child)


def test_no_files_or_folders_import_each_other_in_a_circle():
    """An import counts between the two entries of the last folder that holds both its ends."""
    files = [file.relative_to(ROOT) for file in ROOT.glob("covert_cli/**/*.py")]
    modules = {file.with_suffix("").parts: ROOT / file for file in files}

    def module_of(name):
        parts = tuple(name.split("."))
        tries = (parts, (*parts, "__init__"), parts[:-1], (*parts[:-1], "__init__"))
        return next((each for each in tries if each in modules), None)

    imports = {
        (module, module_of(name))
        for module, file in modules.items()
        for name in imports_that_run(ast.parse(file.read_text(encoding="utf-8")))
    }
    front = module_of("covert_cli")
    imports |= {(front, module_of(f"covert_cli.{module}")) for module in covert_cli._HOMES.values()}
    imports.remove((module_of("covert_cli.run.remote"), front))  # a Dask worker's version
    needs = defaultdict(set)
    for one, other in imports:
        if other not in (None, one):
            depth = next(n for n in range(1, len(one) + 1) if one[:n] != other[:n])
            needs["/".join(one[:depth])].add("/".join(other[:depth]))
    assert "covert_cli/scenario/reading" in needs["covert_cli/scenario/draft"]
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))
