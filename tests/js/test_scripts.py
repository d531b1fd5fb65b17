"""Making modules self-contained. The browser tests run the project's own in that form."""

import os
import shutil
import subprocess

import pytest

from engine.figures.scripts import as_component, as_script

AWKWARD = '</script><!-- 100% #1? "λ" \\ \t\n'


@pytest.fixture
def main(tmp_path):
    files = {
        "list.js": "export const list = [];",
        "inner/adding.js": 'import { list } from "../list.js";\nlist.push("50% #1?\tλ</script>");\n'
        "export const first = list[0];",
        "main.js": 'import {\n  first,\n} from "./inner/adding.js";\n'
        'import { list } from "./list.js";\nimport { within } from "#viewer/numbers.js";\n'
        "export default (text) =>"
        "process.stdout.write([first, ...list, within(9, 0, 1), text].join());",
    }
    (tmp_path / "inner").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")
    return tmp_path / "main.js"


def test_a_script_runs_each_module_once_and_keeps_every_character(main):
    node = shutil.which("node")
    if node is None:
        (pytest.fail if os.environ.get("RATESCOPE_REQUIRE_BROWSER") else pytest.skip)("no Node.js")
    printed = subprocess.check_output([node], input=as_script(main, AWKWARD).encode()).decode()
    assert printed == f"50% #1?\tλ</script>,50% #1?\tλ</script>,1,{AWKWARD}"


def test_it_is_safe_in_any_page_and_does_not_say_where_it_was_made(main):
    for text in (as_script(main, AWKWARD), as_component(main)):
        assert text.isascii()
        assert "<" not in text
        assert str(main.parent) not in text
