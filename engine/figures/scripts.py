"""JavaScript modules as text that needs no other file, and no build step.

A browser cannot follow `import ... from "./scene.js"` in a Streamlit component, in a page opened
from disk, or in a report that was sent by mail. So each such path is replaced by a `data:` address
that holds the module itself. The browser knows a module by its address, and one file always gets
the same one. A module therefore runs once in a page, and all that import it share its state.
"""

import json
import re
from functools import cache
from pathlib import Path
from urllib.parse import quote

from engine.files import ASSETS

# As in package.json. A relative path cannot lead from one of these to another, or from the pages to
# them, because the wheel arranges its folders differently.
_FOLDERS = {"#engine": Path(__file__).parents[1], "#viewer": ASSETS / "viewer"}
_IMPORT = re.compile(r'^((?:import|export)\s[\w\s{},*$]*\sfrom )"([^"]+)"', re.MULTILINE)
# These mean nothing to an address, to a string in double quotes, or to a script element.
_HARMLESS = " !$&'()*+,/:;=>@[]^`{|}"


def as_component(module: Path) -> str:
    """A module with the same default export, as Streamlit's components take it."""
    # On two lines, since Streamlit takes a single one for the path of a file.
    return f'export {{ default }}\nfrom "{address(module.resolve())}";\n'


def as_script(module: Path, *arguments: object) -> str:
    """A classic script that calls the module's default export. It is safe in a script element."""
    given = json.dumps(arguments).replace("<", "\\u003c")
    return f'import("{address(module.resolve())}").then((module) => module.default(...{given}));\n'


@cache
def address(module: Path) -> str:
    def embed(statement: re.Match[str]) -> str:
        first, _, rest = statement[2].partition("/")
        imported = _FOLDERS.get(first, module.parent / first) / rest
        return f'{statement[1]}"{address(imported.resolve())}"'

    source = _IMPORT.sub(embed, module.read_text("utf-8"))
    # The browser's console shows this name in place of the address.
    source += f"\n//# sourceURL=ratescope/{module.parent.name}/{module.name}"
    return f"data:text/javascript,{quote(source, safe=_HARMLESS)}"
