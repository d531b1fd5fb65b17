"""The layout's rules, the wheel, and the examples in the docs."""

import ast
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]
LAYERS = {
    "theory": 0,
    "sources": 1,
    "entropy": 1,
    "invariances": 1,
    "codecs": 2,
    "analysis": 3,
    "training": 3,
}
EXAMPLES = {
    path.name: "\n".join(blocks)
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    if (blocks := re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.DOTALL))
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")


def test_imports_run_one_way():
    for path in (ROOT / "engine").rglob("*.py"):
        layer = LAYERS.get(path.relative_to(ROOT).parts[1], 9)
        for module in imports(path):
            assert module[0] not in ("streamlit", "plotly", "pages"), path
            if module[0] == "engine" and len(module) > 1:
                assert LAYERS.get(module[1], 0) <= layer, (path, module)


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
