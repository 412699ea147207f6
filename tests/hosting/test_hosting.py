"""Real servers: their options, their limits, and what happens when something goes away."""

import json
import re
import shutil
import signal
import subprocess
import sys
import urllib.request

import pytest
from harness import CNVIZ, ROOT, Server, alive, free_port, until

import cnviz

HEAVY_MAP = "tab=phase&map_n=1024&map_trials=100&methods=cnotp"


def panel_serve(*flags, **options):
    command = [sys.executable, "-m", "panel", "serve", ROOT / "apps" / "dashboard.py", "--address", "127.0.0.1"]
    port = free_port()
    origin = ["--port", str(port), "--allow-websocket-origin", f"127.0.0.1:{port}"]
    return Server(command=[*command, *origin, *flags], ready=r"app running at: (\S+)", **options)


def log_in(tab, password):
    tab.field("Password").fill(password)
    return tab.click("Open the dashboard")


def workers(server):
    return [child for child in server.process.children(recursive=True) if "LokyProcess" in " ".join(child.cmdline())]


def busy(processes):
    return [p for p in processes if alive(p) and p.cpu_percent(0.3) > 5]


def test_it_listens_on_loopback_and_says_that_it_is_alive(server):
    assert {c.laddr.ip for c in server.process.net_connections() if c.status == "LISTEN"} == {"127.0.0.1"}
    assert json.load(urllib.request.urlopen(server.url + "liveness")) == {"/liveness": True}


def test_a_port_in_use_is_explained(server):
    port = re.search(r":(\d+)/", server.url)[1]
    done = subprocess.run([*CNVIZ, "serve", "--no-show", "--port", port], capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and "choose another with --port" in done.stderr


@pytest.mark.parametrize("how", ["cnviz", "panel"])
def test_prefix_password_lessons_and_limits(how, visit, tmp_path):
    (tmp_path / "own.toml").write_text('title="T"\nlink="k=5"\nquestion="<b>Why?</b>"\nmove="m"\nnotice="n"')
    (tmp_path / "big.csv").write_text("1,2\n" * 1000)
    if how == "cnviz":
        flags = ["--lessons", tmp_path, "--max-n", 300, "--max-upload-mb", 0.001, "--max-seconds", 2]
        server = Server("--prefix", "/class/", "--password", "secret", *flags)
    else:
        env = {"CNVIZ_LESSONS": str(tmp_path), "CNVIZ_MAX_N": "300", "CNVIZ_MAX_UPLOAD_MB": "0.001"}
        flags = ["--prefix", "/class", "--basic-auth", "secret", "--cookie-secret", "x" * 32, "--liveness"]
        flags += ["--basic-login-template", ROOT / "cnviz" / "dashboard" / "static" / "login.html"]
        server = panel_serve(*flags, env=env | {"CNVIZ_MAX_SECONDS": "2"})
    with server:
        assert urllib.request.urlopen(server.url.split("/class")[0] + "/class/liveness").status == 200
        tab = visit()
        tab.page.goto(f"{server.url}?lesson=own&n=512")
        log_in(tab, "wrong").see("That is not the password")
        log_in(tab, "secret")
        tab.see("<b>Why?</b>")
        tab.see("limit of 300")
        tab.see("CNHTP recovered x")
        tab.click("Data").click("Your own A and y").upload("Matrix A", tmp_path / "big.csv")
        tab.see("larger than this server's limit")
        tab.open(f"{server.url}?tab=phase&map_n=300&map_trials=200").see("time limit of 2 s")
        children = server.process.children(recursive=True)
        tab.page.goto("about:blank")
    assert children and until(lambda: not any(map(alive, children)))
    assert "Traceback" not in server.log


def test_workers_are_replaced_serve_others_meanwhile_and_stop_with_their_page(visit):
    with Server() as server:
        mapping = visit(HEAVY_MAP, base=server.url)
        victim = until(lambda: busy(workers(server)))[0]
        other = visit("tab=phase&map_n=32&grid=4&methods=htp", base=server.url)
        victim.kill()
        other.see(f"{len(cnviz.phase_map('htp', n=32, grid=4, workers=0))} trials.")
        other.click("Run").type("Sparsity", 9).see("HTP recovered x")
        mapping.see("Stop")
        assert victim not in until(lambda: busy(workers(server)))
        mapping.page.close()
        until(lambda: not busy(workers(server)))
        other.page.close()
    assert "Traceback" not in server.log


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_dropped_connection_comes_back_and_no_process_is_left(how, visit):
    port = free_port()
    with Server("--port", port) as first:
        tab = visit(base=first.url).type("Sparsity", 23)
        tab.wait(lambda: tab.link["k"] == "23")
        children = first.process.children(recursive=True)
        first.stop(how)
    assert children and until(lambda: not any(map(alive, children)))
    tab.see("The connection was lost")
    with Server("--port", port):
        tab.page.get_by_text("The connection was lost").wait_for(state="detached")
        tab.see("CNHTP recovered x")
        assert tab.field("Sparsity").input_value() == "23"
        tab.page.close()
    tab.problems[:] = [text for text in tab.problems if not re.search("ERR_CONNECTION|WebSocket|websocket", text)]


def test_the_documented_nginx_configuration(visit, tmp_path):
    nginx = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not nginx:
        pytest.skip("nginx is not installed")
    outer, page = free_port(), (ROOT / "docs" / "hosting.md").read_text(encoding="utf-8")
    with Server("--prefix", "/cnviz", "--allow-origin", f"127.0.0.1:{outer}", "--password", "secret") as server:
        site = re.search(r"```nginx\n(.*?)```", page, re.S)[1].replace("listen 80", f"listen 127.0.0.1:{outer}")
        site = site.replace("http://127.0.0.1:5006", server.url.split("/cnviz")[0])
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        temporary = "".join(f"{kind}_temp_path {tmp_path};" for kind in kinds)
        (tmp_path / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {tmp_path}/pid; error_log stderr notice; events {{}}\n"
            f"http {{ access_log off; {temporary}\n{site} }}"
        )
        with Server(command=[nginx, "-e", "stderr", "-c", tmp_path / "nginx.conf"], ready=r"(getrlimit|nginx/)"):
            tab = visit()
            tab.page.goto(f"http://127.0.0.1:{outer}/cnviz/?k=11")
            log_in(tab, "secret")
            tab.see("CNOTP recovered x")
            assert tab.field("Sparsity").input_value() == "11"
            tab.type("Step size", 4).see("CNHT diverged")
            assert tab.page.url.startswith(f"http://127.0.0.1:{outer}/cnviz/")
            tab.page.close()
