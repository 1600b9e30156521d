"""The command's server lets only its own page in. Every request here goes to a server that the test has started."""

import http.client
import importlib.util
import socket
from pathlib import Path

import pytest

from served_workbench import Server

SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
POLLING = "/_nicegui_ws/socket.io/?EIO=4&transport=polling"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("served"))
    yield server
    assert "Traceback" not in server.stop()
    assert server.process.returncode in (0, 143)


def ask(server, path, headers=None, method="GET", body=None):
    connection = http.client.HTTPConnection("127.0.0.1", server.port)
    connection.request(method, path, body, headers or {})
    response = connection.getresponse()
    connection.close()
    return response


def all_kinds(server, prefix, headers=None):
    """The status of the page, a script, the two kinds of socket, and an upload."""
    from nicegui import __version__

    headers = headers or {}
    return [
        ask(server, f"{prefix}/", headers).status,
        ask(server, f"{prefix}/_nicegui/{__version__}/static/nicegui.js", headers).status,
        ask(server, prefix + POLLING, headers).status,
        ask(server, prefix + SOCKET, UPGRADE | headers).status,
        ask(server, f"{prefix}/upload?name=a.csv", headers, "POST", b"1").status,
    ]


def test_every_request_and_socket_needs_the_token(server):
    wrong = server.token[:-1] + ("1" if server.token.endswith("0") else "0")
    for prefix in ("", f"/{wrong}", f"/{server.token[:-1]}", f"/{server.token}x", "/%C3%A9"):
        assert all_kinds(server, prefix) == [403] * 5
    assert [ask(server, f"/?token={token}").status for token in ("", wrong, server.token)] == [403, 403, 200]
    assert all_kinds(server, f"/{server.token}") == [200, 200, 200, 101, 200]


@pytest.mark.parametrize(
    "header",
    [
        "Host: elsewhere.example:PORT",
        "Host: 127.0.0.1.elsewhere.example:PORT",
        "Host: 127.0.0.1",
        "Origin: http://elsewhere.example",
        "Origin: http://127.0.0.1:1",
        "Origin: null",
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(server, header):
    name, value = header.replace("PORT", str(server.port)).split(": ")
    assert all_kinds(server, f"/{server.token}", {name: value}) == [403] * 5


def test_the_token_is_put_in_no_cookie_and_the_page_may_load_nothing_from_elsewhere(server):
    response = ask(server, f"/?token={server.token}")
    assert response.getheader("Set-Cookie") is None
    assert response.getheader("Content-Security-Policy").startswith("default-src 'self';")


@pytest.mark.skipif(not Path("/proc/net/tcp").exists(), reason="reads Linux's list of sockets")
def test_it_listens_on_the_loopback_address_alone(server):
    own = {descriptor.readlink().name for descriptor in Path(f"/proc/{server.process.pid}/fd").iterdir()}
    rows = [line.split() for table in Path("/proc/net").glob("tcp*") for line in table.read_text().splitlines()[1:]]
    listening = [row[1] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in own]
    assert listening == [f"0100007F:{server.port:04X}"]


def test_an_upload_past_the_limit_is_refused_by_its_stated_size(server):
    response = ask(server, f"/{server.token}/upload?name=large.csv", {"Content-Length": "400000001"}, "POST")
    assert response.status == 400
    assert not (server.folder / "large.csv").exists()


def test_without_the_extra_the_command_says_what_to_install(command, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    done = command("app")
    assert (done.exit_code, 'pip install ".[app]"' in done.stderr) == (1, True)


def test_a_wrong_file_or_port_is_an_error(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cases = {
            "cannot listen on port": ["--port", taken.getsockname()[1]],
            "cannot read the file": ["missing.toml"],
            "outside the working folder": ["../a.toml"],
        }
        for said, words in cases.items():
            done = command("app", "--no-browser", *words)
            assert (done.exit_code, said in done.stderr) == (2, True)
