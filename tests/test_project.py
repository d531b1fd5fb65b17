"""The layout's rules, the wheel, and the examples in the docs."""

import ast
import os
import re
import subprocess
import sys
import zipfile
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import engine
from engine import moved
from engine.codecs.registry import METHODS
from tests.helpers import assert_public

ROOT = Path(__file__).parents[1]
# Each may import only from those before it. `moved.py` and `engine` itself stand outside.
LAYERS = [
    *("errors", "lazy", "settings", "files", "records", "device"),
    *("theory", "formats", "sources", "invariances", "entropy", "codecs", "training", "analysis"),
    *("figures", "checking", "jobs", "sweeps", "experiments", "cli"),
]
EXAMPLES = {
    path.name: "\n".join(blocks)
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    if (blocks := re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.DOTALL))
}


def imports(path):
    """Wherever they stand: at the top, in a function, or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            is_relative_allowed = "guest" in path.parts  # it is loaded under another name
            assert node.level == 0 or is_relative_allowed, f"{path} has a relative import"
            parents = [*["."] * node.level, *(node.module.split(".") if node.module else ())]
            yield from ([*parents, alias.name] for alias in node.names)


def test_imports_run_one_way():
    for path in (ROOT / "engine").rglob("*.py"):
        layer = Path(path.relative_to(ROOT).parts[1]).stem
        for module in imports(path):
            assert module[0] not in ("streamlit", "plotly", "pages"), path
            if module[0] != "engine" or layer in ("__init__", "moved", "cli"):
                continue
            is_below = module[1:] and module[1] in LAYERS[: LAYERS.index(layer) + 1]
            assert is_below or module[1:] == ["__version__"], (path, module)


def test_no_files_import_each_other_in_a_circle():
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for folder in ("engine", "pages")
        for path in (ROOT / folder).rglob("*.py")
    }
    needs = defaultdict(set)
    for name, path in files.items():
        for parts in imports(path):
            if level := parts.count("."):
                parts = [*name.split(".")[:-level], *parts[level:]]
            homes = (".".join(parts[:end]) for end in (len(parts), len(parts) - 1))
            needs[name] |= {next((home for home in homes if home in files), "")} - {name}
    # These three name their exports for type checkers, and import them only on first use.
    for package in ("engine", "engine.experiments", "engine.theory"):
        needs[package] = set()
    assert list(TopologicalSorter(needs).static_order())


def test_only_the_kinds_know_which_kind_of_data_is_checked():
    asks = re.compile(r'\.(is_image|uncut|has_whole_images)\b|\bkind(\.name)? [!=]= "[a-z]{2,}"')
    files = (path for path in (ROOT / "engine" / "checking").rglob("*.py"))
    outside = (path for path in files if not {"kinds", "guest"} & set(path.parts))
    asking = [path.name for path in outside if asks.search(path.read_text("utf-8"))]
    assert len(asking) <= 3, asking


def test_the_guest_needs_only_numpy_and_an_old_python():
    for path in (ROOT / "engine" / "checking" / "isolation" / "guest").rglob("*.py"):
        ast.parse(path.read_text("utf-8"), feature_version=(3, 8))
        assert {top for top, *_ in imports(path)} - sys.stdlib_module_names <= {
            ".",
            "numpy",
            "torch",
        }


def test_nothing_here_uses_an_old_path():
    for folder in ("engine", "pages", "benchmarks"):
        for path in (ROOT / folder).rglob("*.py"):
            for top, *module in imports(path):
                used = {".".join(module[:end]) for end in range(1, len(module) + 1)}
                assert top != "engine" or not used & set(moved.MODULES), path


def test_codecs_do_not_fit_and_analysis_trains_none():
    for method in METHODS.values():
        assert method.trainer == f"engine.training.methods.{method.name.replace('-', '_')}"
    for path in (ROOT / "engine" / "analysis").glob("*.py"):
        assert ["engine", "training", "fitting"] not in [m[:3] for m in imports(path)], path


def test_pages_share_only_through_common_and_it_holds_only_what_they_share():
    users = defaultdict(set)
    for path in [ROOT / "app.py", *(ROOT / "pages").rglob("*.py")]:
        own = path.relative_to(ROOT).with_suffix("").parts
        for module in (m for m in imports(path) if m[0] == "pages"):
            assert own == ("app",) or module[1] in ("common", own[1]), (path, module)
            if module[1] == "common" and own[1:3] != tuple(module[1:3]):
                users[module[2]].add(own[1] if own[1:] else "common")
    shared = {path.stem for path in (ROOT / "pages" / "common").glob("[a-z]*")}
    assert {
        name for name in shared if len(users[name]) < 2 and "common" not in users[name]
    } == set()
    assert [path.name for path in (ROOT / "pages").glob("*.py")] == ["__init__.py"]


def test_the_docs_declare_the_public_names_and_use_no_others():
    declared = (ROOT / "docs" / "methods.md").read_text("utf-8").partition("## The public")[2]
    for package in (engine, engine.theory, engine.experiments):
        assert all(f"`{name}`" in declared and getattr(package, name) for name in package.__all__)
    for page, code in EXAMPLES.items():
        assert_public(code, page)


def test_the_wheel_is_one_package_that_runs_the_app(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    assert {p.name for p in (tmp_path / "site").iterdir() if p.suffix != ".dist-info"} == {"engine"}
    code = (
        "from engine.files import APP_ROOT as root; from streamlit.testing.v1 import AppTest\n"
        "app = AppTest.from_file(root / 'app.py', default_timeout=120).run()\n"
        "assert not app.exception and not app.error and app.get('bidi_component')\n"
        "assert (root / '.streamlit' / 'config.toml').exists(); print(root)"
    )
    paths = os.pathsep.join(str(tmp_path / part) for part in ("site", "site/engine/_app"))
    result = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert result.stdout.strip().endswith("_app"), result.stderr


@pytest.mark.parametrize("page", EXAMPLES)
def test_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(EXAMPLES[page], names)
    assert "engine" in names
