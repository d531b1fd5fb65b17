"""Whether "Show the code" prints the page's figures in every view, with training at full length.

The tests check the quick views. Name parts of links, such as `sweeps`, to run only those views.
"""

import sys
import time

from tests.pages.conftest import App
from tests.pages.test_code import VIEWS, code_on, disagreements, printed_by


def main(wanted: list[str]) -> int:
    failures = 0
    for view in VIEWS:
        if wanted and not any(part in view.link for part in wanted):
            continue
        app = App.at(view.link, code=1).finish_jobs()
        started = time.monotonic()
        found = disagreements(app, printed_by(code_on(app)), view.unprinted)
        seconds = time.monotonic() - started
        print(f"{view.link}: {' '.join(found) or 'agrees'} ({seconds:.0f} s)", flush=True)
        failures += bool(found)
    return failures


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
