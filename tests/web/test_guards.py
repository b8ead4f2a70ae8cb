"""Who can reach the app, and which files it will touch. Every server and file here is the test's own."""

import http.client
import http.server
import io
import threading
import tomllib
from urllib.parse import urlsplit

import psutil
import pytest
from werkzeug.test import Client

import ahm
from ahm.plan.named_files import named_files
from ahm.reporting.documents.files import inputs_of
from ahm.support import limits
from ahm.web.application import application
from ahm.web.commands import command
from ahm.web.guards import Guard
from ahm.web.keeping.folder import Folder, safe_name
from ahm.web.keeping.versions import version_of
from ahm.web.pages.site import Site
from tests.plans import CASES, ROOT, STARTER

SECRET = "year,population,regulation\n2020,77777,closed\n"


def answer(url, method="GET", **headers):
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.netloc)
    connection.request(method, parts.path, headers={name.replace("_", "-"): value for name, value in headers.items()})
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def client(tmp_path):
    """The pages alone, for requests that must be refused before any work starts."""
    (tmp_path / "plans").mkdir()
    (tmp_path / "secret.csv").write_text(SECRET, encoding="utf-8")
    return application(Site(Folder(tmp_path / "plans"), None)).test_client()


def test_it_listens_on_loopback_alone(app):
    port = urlsplit(app.url).port
    listening = [
        each.laddr.ip
        for each in psutil.Process().net_connections()
        if each.laddr.port == port and each.status == "LISTEN"
    ]
    assert listening == ["127.0.0.1"]


def test_only_the_token_the_own_host_and_the_own_origin_pass(app):
    parts = urlsplit(app.url)
    own = f"http://{parts.netloc}"
    assert answer(app.url).status == answer(app.url, Origin=own).status == 200
    assert answer(app.url, Host=f"localhost:{parts.port}").status == 200
    assert "frame-ancestors 'none'" in answer(app.url).headers["Content-Security-Policy"]
    refused = [
        *(
            answer(own + path)
            for path in ("/", "/static/app.css", f"{parts.path[:-2]}/", f"{parts.path[:-1]}x/", "/%C3%A5/")
        ),
        *(
            answer(app.url, Host=host)
            for host in (f"other.test:{parts.port}", "127.0.0.1", f"{parts.netloc}.other.test")
        ),
        *(
            answer(f"{app.url}paste", "POST", Origin=origin)
            for origin in ("null", "http://127.0.0.1", "http://other.test")
        ),
    ]
    assert {response.status for response in refused} == {403}
    assert not any(parts.path.strip("/") in response.text for response in refused)


def test_each_launch_has_its_own_token_and_the_browsers_address_works_once():
    first, second = Guard(None, 8000), Guard(None, 8000)
    assert len({first.url, second.url, first.url_for_one_use}) == 3
    opened = [Client(first).get(first.url_for_one_use, headers={"Host": "127.0.0.1:8000"}) for _ in range(2)]
    assert [(each.status_code, each.headers.get("Location")) for each in opened] == [(302, first.url), (403, None)]


def test_another_sites_page_can_neither_send_a_form_nor_read_nor_frame_it_even_with_the_token(browser, app):
    class OtherSite(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            form = (
                f'<form method="post" action="{app.url}example"><button name="example" value="lynx">Go</button></form>'
            )
            self.wfile.write(f'{form}<iframe src="{app.url}"></iframe>'.encode())

    before = files_in(app.folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), OtherSite) as other, browser.new_context() as context:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        page = context.new_page()
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        assert "spreadsheet" not in page.frames[1].content()
        assert page.evaluate("url => fetch(url).then(() => 'read', () => 'refused')", app.url) == "refused"
        with page.expect_navigation() as sent:
            page.get_by_role("button").click()
        other.shutdown()
        assert sent.value.status == 403
    assert files_in(app.folder) == before


def test_a_plan_that_is_sent_cannot_read_a_file_outside(user, tmp_path):
    (tmp_path / "secret.csv").write_text(SECRET, encoding="utf-8")
    text = STARTER.read_text(encoding="utf-8").replace("monitoring.csv", (tmp_path / "secret.csv").as_posix())
    user.visit(user.app.url)
    assert "is outside the app's folder" in user.drop("outside.toml", text)
    assert "77777" not in user.follow("Your table")
    assert not any(b"77777" in content for content in files_in(user.app.folder).values())


@pytest.mark.parametrize(
    "naming",
    [
        'monitoring = "{}"',
        'monitoring = ["a.csv", {{ file = ["b.csv", "{}"] }}]',
        'monitoring = {{ file = "a.csv", look_up = {{ file = "{}" }} }}',
        'areas.parameters = ["{}"]',
        'areas.parameters.file = "{}"',
        'draws.file = ["{}"]',
    ],
)
@pytest.mark.parametrize("path", ["../secret.csv", r"..\\secret.csv", "a/../../secret.csv", "link.csv", "ABSOLUTE"])
def test_no_key_of_a_plan_leads_outside_by_any_spelling(client, tmp_path, naming, path):
    folder = tmp_path / "plans"
    (folder / "link.csv").symlink_to(tmp_path / "secret.csv")
    path = path.replace("ABSOLUTE", (tmp_path / "secret.csv").as_posix())
    (folder / "plan.toml").write_text(naming.format(path), encoding="utf-8")
    assert SECRET.encode() not in version_of(Folder(folder), "plan.toml").contents.values()
    for page in ("advice", "table", "settings", "what-if", "downloads", "changes"):
        assert "is outside the app" in client.get(f"/plans/plan.toml/{page}").text


def test_the_copy_of_a_plan_has_every_file_that_it_reads_and_points_only_to_those(tmp_path):
    folder = Folder(ROOT)
    plans = [
        *(ROOT / "policies").glob("*.toml"),
        *CASES.glob("faults/draws-jags*/*.toml"),
        *CASES.glob("files/*second*/*.toml"),
    ]
    for plan in plans:
        copied = version_of(folder, plan.relative_to(ROOT).as_posix()).contents
        assert {file.name for file in inputs_of(ahm.load_plan(plan))} == set(copied)
    (tmp_path / "a" / "b").mkdir(parents=True)
    (tmp_path / "a" / "t.csv").write_text(SECRET, encoding="utf-8")
    roundabout = ["../t.csv", (tmp_path / "a" / "t.csv").as_posix(), f"../../../{tmp_path.name}/a/t.csv"]
    (tmp_path / "a" / "b" / "plan.toml").write_text(f"monitoring = {roundabout}", encoding="utf-8")
    version = version_of(Folder(tmp_path), "a/b/plan.toml")
    assert set(version.contents) == {"b/plan.toml", "t.csv"}
    assert {file.path for file in named_files(tomllib.loads(version.contents["b/plan.toml"].decode()))} == {"../t.csv"}


@pytest.mark.parametrize(
    "path",
    [
        "/plans/../other.toml/advice",
        "/plans/..%2Fother.toml/table",
        "/plans/..%5Cother.toml/table",
        "/plans/link/other.toml/table",
        "/plans/a%00.toml/advice",
        "/new/..%2F..%2F../table",
        "/static/../guards.py",
        "/of-the-report/..%2Fpage.py",
    ],
)
def test_no_address_leads_outside(client, tmp_path, path):
    (tmp_path / "other.toml").write_bytes(STARTER.read_bytes())
    (tmp_path / "plans" / "link").symlink_to(tmp_path)
    assert client.get(path).status_code == 404


@pytest.mark.parametrize(
    "name", ["../../x.csv", "..\\..\\x.csv", "C:x.csv", ".. .csv", "NUL.csv", "../../x.toml", "a:b.csv"]
)
def test_an_upload_is_kept_inside_whatever_its_name(client, tmp_path, name):
    assert client.post("/files", data={"files": (io.BytesIO(b"format = 1"), name)}).status_code == 303
    (kept,) = [path for path, content in files_in(tmp_path).items() if content == b"format = 1"]
    assert kept.is_relative_to(tmp_path / "plans") and kept.name == safe_name(kept.name)


def test_nothing_is_written_through_a_link_that_leads_outside(client, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "plans" / ".ahm-app").symlink_to(tmp_path / "elsewhere")
    assert "is outside the app" in client.post("/paste", data={"cells": SECRET}).text
    assert files_in(tmp_path / "elsewhere") == {}


@pytest.mark.parametrize(
    ("name", "size", "words"),
    [
        ("big.csv", limits.TABLE_BYTES + 1, "big.csv: is larger than the limit of 50 MB"),
        ("big.toml", limits.PLAN_BYTES + 1, "big.toml: is larger than the limit of 1 MB"),
        ("random.py", 1, "is no kind of file"),
    ],
)
def test_an_upload_that_is_too_large_or_of_another_kind_is_refused_and_not_kept(client, tmp_path, name, size, words):
    response = client.post("/files", data={"files": (io.BytesIO(b"#" * size), name)})
    assert response.status_code == 400 and words in response.text
    assert files_in(tmp_path / "plans") == {}


def test_a_request_past_the_limit_is_refused_before_it_is_read(app):
    assert answer(f"{app.url}files", "POST", Content_Length=str(limits.UPLOAD_BYTES + 1)).status == 413


def test_a_users_text_is_never_run_by_a_command_that_is_copied():
    assert (
        command("recommend", "my elk/plan.toml", area="North, 2")
        == 'ahm recommend "my elk/plan.toml" --area "North, 2"'
    )
    for name in ("$(date)", "`date`", 'a" & date', "%PATH%", "a\ndate"):
        assert command("recommend", "plan.toml", area=name) == "ahm recommend plan.toml --area TYPE-THE-NAME-HERE"
