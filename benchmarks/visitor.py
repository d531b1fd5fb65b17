"""A visitor without a browser: it speaks Streamlit's protocol to a server on this machine."""

import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import requests
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import ClientConnection, connect

_FINISHED = (ForwardMsg.FINISHED_SUCCESSFULLY, ForwardMsg.FINISHED_FRAGMENT_RUN_SUCCESSFULLY)
_TIMEOUT = 300


class Visitor:
    def __init__(self, address: str, socket: ClientConnection, http: requests.Session) -> None:
        self.address, self.socket, self.http = address, socket, http
        self.elements: list[Any] = []
        """What the last full run of the page drew."""
        self.errors: list[str] = []
        self.page = self.page_hash = self.query = self.session = self.polled_fragment = ""
        self.uploads: list[Any] = []

    def open(self, link: str) -> float:
        """Seconds until the whole page has arrived."""
        self.page, _, self.query = link.strip("/").partition("?")
        self.uploads, self.page_hash = [], ""
        return self._run(self._request())

    def find(self, kind: str, label: str = "") -> Any:
        drawn = (getattr(e, kind) for e in self.elements if e.WhichOneof("type") == kind)
        return next((e for e in drawn if not label or e.label.startswith(label)), None)

    def text(self) -> str:
        return " ".join(element.markdown.body for element in self.elements)

    def press(self, label: str) -> float:
        message = self._request()
        pressed = self.find("button", label).id
        message.rerun_script.widget_states.widgets.add(id=pressed, trigger_value=True)
        return self._run(message)

    def follow_jobs(self) -> None:
        """Poll as the browser does, until the page has nothing left to stop."""
        while self.find("button", "Stop"):
            time.sleep(0.25)
            message = self._request()
            message.rerun_script.fragment_id = self.polled_fragment
            message.rerun_script.is_auto_rerun = True
            self._run(message)

    def upload(self, name: str, content: bytes) -> float:
        file_id = uuid.uuid4().hex
        self.http.put(
            f"{self.address}/_stcore/upload_file/{self.session}/{file_id}",
            files={"file": (name, content)},
            headers={"X-Xsrftoken": self.http.cookies["_streamlit_xsrf"] or ""},
            timeout=_TIMEOUT,
        ).raise_for_status()
        widget = BackMsg().rerun_script.widget_states.widgets.add(id=self.find("file_uploader").id)
        widget.file_uploader_state_value.uploaded_file_info.add(name=name, file_id=file_id)
        self.uploads = [widget]
        return self._run(self._request())

    def _request(self) -> BackMsg:
        message = BackMsg()
        message.rerun_script.page_name, message.rerun_script.query_string = self.page, self.query
        message.rerun_script.page_script_hash = self.page_hash
        message.rerun_script.widget_states.widgets.extend(self.uploads)
        return message

    def _run(self, request: BackMsg) -> float:
        start = time.perf_counter()
        self.socket.send(request.SerializeToString())
        while True:
            reply = ForwardMsg.FromString(self.socket.recv(_TIMEOUT, decode=False))
            kind, element = reply.WhichOneof("type"), reply.delta.new_element
            if kind == "new_session":
                self.session = reply.new_session.initialize.session_id
            elif kind == "navigation":  # the start of a full run
                self.elements, self.page_hash = [], reply.navigation.page_script_hash
            elif kind == "page_info_changed":
                self.query = reply.page_info_changed.query_string
            elif kind == "auto_rerun":
                self.polled_fragment = reply.auto_rerun.fragment_id
            elif kind == "script_finished" and reply.script_finished in _FINISHED:
                return time.perf_counter() - start
            elif kind == "delta":
                self.elements.append(element)
                if element.HasField("exception") or element.alert.format == element.alert.ERROR:
                    self.errors.append(element.exception.message or element.alert.body)


@contextmanager
def visiting(address: str) -> Iterator[Visitor]:
    with requests.Session() as http:
        http.trust_env = False
        http.get(f"{address}/_stcore/health", timeout=_TIMEOUT)
        stream = f"{address.replace('http', 'ws')}/_stcore/stream"
        settings: dict[str, Any] = {"max_size": None, "proxy": None, "ping_interval": None}
        with connect(stream, open_timeout=_TIMEOUT, compression=None, **settings) as socket:
            yield Visitor(address, socket, http)
