"""Downloads, against a server of our own on 127.0.0.1. The served file is generated."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from pipelines.curation.discover import discover
from pipelines.curation.source import read_source
from pipelines.errors import StrengthdbError
from pipelines.extracting.fetch import fetch

CONTENT = b"binder_pct,curing_days,qu_kpa\n5,7,400\n10,7,900\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        reply = self.server.replies[min(self.server.requests, len(self.server.replies) - 1)]
        self.server.requests += 1
        self.send_response(404 if reply == "missing" else 200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write({"cut": CONTENT[:20], "changed": CONTENT.upper()}.get(reply, CONTENT))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.replies, running.requests = ["whole"], 0
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def get(server, tmp_path):
    descriptors = tmp_path / "descriptors"
    descriptors.mkdir()
    (descriptors / "study.toml").write_text(
        f'citation = "A generated study"\n[download]\nfile = "study.csv"\n'
        f'url = "http://127.0.0.1:{server.server_port}/study.csv"\n'
        f'sha256 = "{hashlib.sha256(CONTENT).hexdigest()}"\n'
    )

    def one(from_folder=None, **options):
        (outcome,) = fetch(tmp_path / "raw", from_folder, descriptors, **options)
        return outcome

    return one


def contents(folder):
    return {
        path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns)
        for path in folder.rglob("*")
    }


def test_a_download_is_an_ordinary_source_and_is_made_once(get, server, tmp_path):
    assert get(progress_bar=True).status == "fetched"
    (source,) = discover(tmp_path / "raw", literature=False).sources
    assert read_source(source).specimens["qu_kpa"].to_list() == [400, 900]
    before = contents(tmp_path / "raw")
    assert get().status == "present"
    assert (contents(tmp_path / "raw"), server.requests) == (before, 1)


def test_a_cut_download_is_tried_again(get, server):
    server.replies = ["cut", "whole"]
    assert (get().status, server.requests) == ("fetched", 2)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [("cut", "cut off"), ("changed", "SHA-256"), ("missing", "404"), ("closed", "your network")],
)
def test_a_failure_names_its_cause_and_leaves_nothing(
    get, server, tmp_path, monkeypatch, reply, cause
):
    monkeypatch.setattr("pipelines.extracting.fetch.RETRIES", 0)
    server.replies = [reply]
    if reply == "closed":
        server.shutdown()
        server.server_close()
    outcome = get()
    assert outcome.status == "failed"
    assert cause in outcome.message
    assert "study.csv" in outcome.message
    assert contents(tmp_path / "raw") == {}


@pytest.mark.parametrize("own", ["study.csv", "study/study.csv", "study/notes.txt"])
def test_a_users_file_is_never_overwritten(get, server, tmp_path, own):
    path = tmp_path / "raw" / own
    path.parent.mkdir(parents=True)
    path.write_text("binder_pct,qu_kpa\n3,100\n")
    before = contents(tmp_path / "raw")
    assert get().status == "skipped"
    assert (contents(tmp_path / "raw"), server.requests) == (before, 0)


def test_from_finds_a_file_by_its_checksum_with_no_network(get, server, tmp_path):
    with pytest.raises(StrengthdbError, match="no such folder"):
        get(tmp_path / "copies")
    (tmp_path / "copies").mkdir()
    (tmp_path / "copies" / "study.csv").write_bytes(CONTENT.upper())
    assert "missing or was changed" in get(tmp_path / "copies").message
    (tmp_path / "copies" / "renamed").write_bytes(CONTENT)
    assert (get(tmp_path / "copies").status, server.requests) == ("fetched", 0)
