"""Whom the page answers, and what it makes of a file's name."""

import http.client
import shlex
import socket
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest

pytest.importorskip("shiny", reason="the page needs the extra 'app'")

from squidjax.app.commands import command
from squidjax.app.uploads import harmless_name

WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def ask(server, path, headers=None, method="GET"):
    """In the path and the headers, TOKEN and PORT stand for the server's own."""
    address = urlsplit(server.address)
    connection = http.client.HTTPConnection(address.hostname, address.port, timeout=60)
    headers = {name: value.replace("PORT", str(address.port)) for name, value in (headers or {}).items()}
    connection.request(method, path.replace("TOKEN", address.path.strip("/")), headers=headers)
    response = connection.getresponse()
    connection.close()
    return response


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/TOKEN/", {}, 200),
        ("/TOKEN/page.js", {}, 200),
        ("/TOKEN/page.css", {"Host": "localhost:PORT", "Origin": "http://localhost:PORT"}, 200),
        ("/TOKEN", {}, 307),
        ("/", {}, 403),
        ("/page.js", {}, 403),
        ("/TOKENx/", {}, 403),
        ("/%C3%A9/", {}, 403),
        ("/TOKEN/", {"Host": "other.example:PORT"}, 403),
        ("/TOKEN/", {"Origin": "http://other.example"}, 403),
        ("/TOKEN/", {"Origin": "http://127.0.0.1:1"}, 403),
        ("/TOKEN/", {"Origin": "null"}, 403),
        ("/TOKEN/websocket/", WEBSOCKET | {"Origin": "http://127.0.0.1:PORT"}, 101),
        ("/TOKEN/websocket/", WEBSOCKET | {"Origin": "http://other.example"}, 403),
        ("/websocket/", WEBSOCKET, 403),
    ],
)
def test_only_the_token_with_our_host_and_origin_is_answered(server, path, headers, status):
    assert ask(server, path, headers).status == status


def test_the_browser_is_told_to_load_nothing_from_elsewhere(server):
    assert ask(server, "/TOKEN/").headers["Content-Security-Policy"].startswith("default-src 'self';")


@pytest.mark.skipif(sys.platform != "linux", reason="this reads Linux's table of sockets")
def test_it_listens_on_loopback_only(server):
    port = f":{urlsplit(server.address).port:04X}"
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    assert [row[1] for row in rows if row[1].endswith(port) and row[3] == "0A"] == [f"0100007F{port}"]


def test_a_port_in_use_or_a_file_for_a_folder(run, write):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = run("app", "--no-browser", "--port", taken.getsockname()[1])
    assert (refused.status, "Leave --port out" in refused.err) == (2, True)
    refused = run("app", write(""), "--no-browser")
    assert (refused.status, "is a file" in refused.err) == (2, True)


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("season 2020 (2).xlsx", "season_2020_2_.xlsx"),
        ("漁獲量.csv", "漁獲量.csv"),
        ("../../etc/a.csv", "a.csv"),
        ("C:\\data\\a.csv", "a.csv"),
        ("..", "table"),
        ("--out.csv", "out.csv"),
        ("a\0$(b);.csv", "a_b_.csv"),
        ("NUL.csv", "_NUL.csv"),
        ("x" * 300 + ".csv", "x" * 50 + ".csv"),
    ],
)
def test_a_name_is_never_a_path(given, kept):
    assert harmless_name(given) == kept


@pytest.mark.skipif(sys.platform == "win32", reason="Windows quotes in another way")
def test_a_heading_stays_one_word_of_the_command():
    line = command("depletion", [Path("-runs/a.csv")], {"columns": {"catch": "it's $(big)"}, "standardise": True})
    words = ["squidjax", "depletion", "./-runs/a.csv", "--column", "catch=it's $(big)", "--standardise"]
    assert shlex.split(line) == words
