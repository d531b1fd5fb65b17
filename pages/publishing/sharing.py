"""Storing once what the site's views repeat.

Most of a scene is packed arrays and pictures, and the same ones recur: a source's density under
every method, one method's cells in each comparison. They go into script files, one for each set of
pages that needs them, so that a page loads nothing that it does not show. The rest of a scene is
repetitive text. Both are stored compressed.
"""

import base64
import gzip
import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

_PACKED = re.compile(r'"(?:data:[\w/+]+;base64,)?[A-Za-z0-9+/=]{200,}"')
_LEAST_FILE_BYTES = 8000


def _name_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _compressed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), mtime=0)).decode()


class SharedData:
    def __init__(self, scenes: Mapping[str, Iterable[str]]) -> None:
        """`scenes` holds the JSON of each page's scenes, by the page's file."""
        users: dict[str, set[str]] = defaultdict(set)
        for page, texts in scenes.items():
            for text in texts:
                for packed in _PACKED.findall(text):
                    users[packed].add(page)
        groups: dict[frozenset[str], list[str]] = defaultdict(list)
        for packed, pages in users.items():
            groups[frozenset(pages)].append(packed)
        self._groups = {
            pages: values
            for pages, values in groups.items()
            if len(pages) > 1 and sum(map(len, values)) >= _LEAST_FILE_BYTES
        }
        self._shared = {packed for values in self._groups.values() for packed in values}

    def _file_of(self, pages: frozenset[str]) -> str:
        return f"shared-{_name_of(''.join(self._groups[pages]))}.js"

    def files(self) -> Iterator[tuple[str, str]]:
        for pages, values in self._groups.items():
            table = "{" + ",".join(f'"{_name_of(packed)}":{packed}' for packed in values) + "}"
            # A script, since a page that was opened from disk may read no other kind of file.
            script = f'document.currentScript.dataset.table = "{_compressed(table)}";\n'
            yield self._file_of(pages), script

    def needed_by(self, page: str) -> list[str]:
        return [self._file_of(pages) for pages in self._groups if page in pages]

    def packed(self, scene: str) -> str:
        """The JSON that `sceneOf` in page.js turns back into this scene."""
        own: dict[str, str] = {}

        def refer(match: re.Match[str]) -> str:
            if match[0] not in self._shared:
                own[_name_of(match[0])] = match[0][1:-1]
            return f'{{"shared":"{_name_of(match[0])}"}}'

        skeleton = _PACKED.sub(refer, scene)
        return json.dumps([_compressed(skeleton), _compressed(json.dumps(own))])
