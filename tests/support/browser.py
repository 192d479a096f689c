"""Headless Chromium and Firefox behind one interface. Neither may look up a host."""

import asyncio
import base64
import json
import os
import select
import shutil
import subprocess
import sys
import time

import pytest
from tornado.websocket import websocket_connect

PATIENCE_S = 120
# Each key's code in Chromium's protocol, and its character in WebDriver's.
KEYS = {
    "Backspace": (8, "\ue003"),
    "Tab": (9, "\ue004"),
    "Enter": (13, "\ue006"),
    "End": (35, "\ue010"),
    "Home": (36, "\ue011"),
    "ArrowLeft": (37, "\ue012"),
    "ArrowRight": (39, "\ue014"),
    "ArrowDown": (40, "\ue015"),
}


class Browser:
    """One tab. `faults` collects its script errors, and in Chromium also requests and refusals."""

    names = ()

    def __init__(self, folder):
        program = next(filter(None, map(shutil.which, self.names)), None)
        if program is None or sys.platform == "win32":
            pytest.skip(f"this needs one of {', '.join(self.names)} on the PATH, and a POSIX shell")
        self.events, self.faults, self.sent, self.tab = [], [], 0, {}
        self.profile, self.downloads = folder / "profile", folder / "downloads"
        self.profile.mkdir()
        self.process = self._launch(program)

    def close(self):
        self.process.terminate()
        self.process.communicate(timeout=PATIENCE_S)

    def _receive(self):
        message = json.loads(self._read())
        if self._is_fault(message.get("method"), message.get("params", {})):
            self.faults.append(message)
        self.events.append(message)
        return message

    def call(self, method, **params):
        self.sent += 1
        self._write(json.dumps({"id": self.sent, "method": method, "params": params} | self.tab))
        while (message := self._receive()).get("id") != self.sent:
            pass
        assert "error" not in message, message
        assert "exceptionDetails" not in message["result"], message
        return message["result"]

    def _wait_for(self, method, **wanted):
        while not any(
            event.get("method") == method and wanted.items() <= event["params"].items()
            for event in self.events
        ):
            self._receive()

    def settle(self):
        for _ in range(3):
            self.value("new Promise(requestAnimationFrame)")

    def resize(self, width, height=900, scale=1):
        self._set_viewport(width, height, scale)
        self.settle()

    def open(self, page, width=1280, scale=1):
        """Load a file or an address anew, with the mouse in a corner."""
        self.move(1, 1)
        for address in ("about:blank", page if isinstance(page, str) else page.resolve().as_uri()):
            self.events.clear()
            self._navigate(address)
            self.resize(width, scale=scale)

    def each(self, selector, expression="it.textContent"):
        """The expression's value for each element that the selector finds."""
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.value(f"{found}.map((it) => {expression})")

    def middle_of(self, selector, number=0):
        """Where an element is in the window, once it has been scrolled into it."""
        element = f"document.querySelectorAll({json.dumps(selector)})[{number}]"
        self.value(f"{element}.scrollIntoView({{ block: 'nearest' }})")
        box = self.value(f"{element}.getBoundingClientRect().toJSON()")
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def point_at(self, selector, number=0):
        self.move(*self.middle_of(selector, number))

    def click(self, selector, number=0):
        self.point_at(selector, number)
        self.button("down")
        self.button("up")

    def write(self, selector, text):
        """Type over what a field holds."""
        self.click(selector)
        self.value("document.activeElement.select()")
        self.press("Backspace", *text)

    def downloaded(self, act):
        """The file that is saved when `act` is called."""
        shutil.rmtree(self.downloads, ignore_errors=True)
        self.downloads.mkdir()
        self.events.clear()
        act()
        self._wait_for_download()
        (file,) = self.downloads.iterdir()
        return file

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self._capture()["data"]))


class Chromium(Browser):
    """Driven over a pair of pipes by its DevTools protocol. It opens no port."""

    names = ("chromium", "chromium-browser", "google-chrome")
    FLAGS = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
        " --disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server"
        " --remote-debugging-pipe"
    )
    # It reads its orders from descriptor 3, and answers on 4.
    WITH_PIPES = 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null'

    def _launch(self, program):
        self.unread, self.mouse = b"", {"x": 0, "y": 0, "button": "none"}
        flags = [*self.FLAGS.split(), f"--user-data-dir={self.profile}"]
        flags.append("--host-resolver-rules=MAP * ~NOTFOUND")
        if os.geteuid() == 0:
            flags.append("--no-sandbox")  # without which it refuses to start as root
        return subprocess.Popen(
            ["sh", "-c", self.WITH_PIPES, "sh", program, *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
        )

    def start(self):
        saving = {"behavior": "allow", "downloadPath": str(self.downloads), "eventsEnabled": True}
        self.call("Browser.setDownloadBehavior", **saving)
        target = self.call("Target.createTarget", url="about:blank")
        self.tab = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def _write(self, text):
        self.process.stdin.write(text.encode() + b"\0")

    def _read(self):
        deadline = time.monotonic() + PATIENCE_S
        while b"\0" not in self.unread:
            left_s = max(0, deadline - time.monotonic())
            assert select.select([self.process.stdout], [], [], left_s)[0], "Chromium is silent"
            more = self.process.stdout.read(1 << 20)
            assert more, "Chromium has ended"
            self.unread += more
        text, self.unread = self.unread.split(b"\0", 1)
        return text

    def _is_fault(self, method, details):
        if method == "Network.requestWillBeSent":
            return details["type"] != "Document" and details["request"]["url"][:5] != "data:"
        if method == "Log.entryAdded":
            return details["entry"]["level"] == "error"
        return method == "Runtime.exceptionThrown"

    def value(self, expression):
        how = {"returnByValue": True, "awaitPromise": True}
        return self.call("Runtime.evaluate", expression=expression, **how)["result"].get("value")

    def _set_viewport(self, width, height, scale):
        size = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)

    def _navigate(self, address):
        self.call("Page.navigate", url=address)
        self._wait_for("Page.loadEventFired")

    def move(self, x, y):
        self.mouse |= {"x": x, "y": y}
        self.call("Input.dispatchMouseEvent", type="mouseMoved", **self.mouse)

    def button(self, way):
        kind, held = {"down": ("mousePressed", "left"), "up": ("mouseReleased", "none")}[way]
        self.mouse["button"] = "left"
        self.call("Input.dispatchMouseEvent", type=kind, clickCount=1, **self.mouse)
        self.mouse["button"] = held

    def tap(self, x, y):
        for kind, points in (("touchStart", [{"x": x, "y": y}]), ("touchEnd", [])):
            self.call("Input.dispatchTouchEvent", type=kind, touchPoints=points)

    def press(self, *keys):
        for key in keys:
            which = {"key": key, "windowsVirtualKeyCode": KEYS[key][0] if key in KEYS else 0}
            text = "\r" if key == "Enter" else "" if key in KEYS else key
            self.call("Input.dispatchKeyEvent", type="keyDown", text=text, **which)
            self.call("Input.dispatchKeyEvent", type="keyUp", **which)

    def _wait_for_download(self):
        self._wait_for("Browser.downloadProgress", state="completed")

    def _capture(self):
        return self.call("Page.captureScreenshot")


class Firefox(Browser):
    """Driven by WebDriver BiDi, on a port of the loopback that it chooses."""

    names = ("firefox-esr", "firefox")
    SWITCHED_OFF = (
        "app.normandy.enabled app.update.auto browser.newtabpage.enabled"
        " browser.download.alwaysOpenPanel browser.region.update.enabled"
        " browser.safebrowsing.downloads.enabled browser.safebrowsing.malware.enabled"
        " browser.safebrowsing.phishing.enabled browser.search.update"
        " datareporting.healthreport.uploadEnabled datareporting.policy.dataSubmissionEnabled"
        " datareporting.usage.uploadEnabled dom.push.connection.enabled"
        " extensions.getAddons.cache.enabled extensions.systemAddon.update.enabled"
        " extensions.update.enabled media.gmp-manager.updateEnabled"
        " network.captive-portal-service.enabled network.connectivity-service.enabled"
        " toolkit.telemetry.enabled toolkit.telemetry.unified"
    )

    def _launch(self, program):
        settings = dict.fromkeys(self.SWITCHED_OFF.split(), False) | {
            "network.dns.disabled": True,
            "network.proxy.type": 0,
            "network.trr.mode": 5,
            "browser.download.folderList": 2,
            "browser.download.dir": str(self.downloads),
        }
        lines = [f"user_pref({json.dumps(list(pair))[1:-1]});\n" for pair in settings.items()]
        (self.profile / "user.js").write_text("".join(lines))
        flags = ["--headless", "--no-remote", "--remote-debugging-port=0"]
        return subprocess.Popen(
            [program, *flags, "--profile", self.profile],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"HOME": str(self.profile), "MOZ_CRASHREPORTER_DISABLE": "1"},
        )

    def start(self):
        file, deadline = self.profile / "WebDriverBiDiServer.json", time.monotonic() + PATIENCE_S
        while not (file.exists() and file.stat().st_size):
            assert self.process.poll() is None, "Firefox has ended"
            assert time.monotonic() < deadline, "Firefox is silent"
            time.sleep(0.05)
        address = f"ws://127.0.0.1:{json.loads(file.read_text())['ws_port']}/session"
        self.loop = asyncio.new_event_loop()
        self.socket = self._await(websocket_connect, address)
        self.call("session.new", capabilities={})
        watched = ["log.entryAdded", "browsingContext.downloadEnd"]
        self.call("session.subscribe", events=watched)
        self.context = self.call("browsingContext.create", type="tab")["context"]

    def _await(self, function, *arguments):
        async def called():
            return await asyncio.wait_for(function(*arguments), PATIENCE_S)

        return self.loop.run_until_complete(called())

    def close(self):
        super().close()
        if hasattr(self, "socket"):
            while self._await(self.socket.read_message) is not None:
                pass
            self.loop.close()

    def _write(self, text):
        self._await(self.socket.write_message, text)

    def _read(self):
        text = self._await(self.socket.read_message)
        assert text is not None, "Firefox has ended"
        return text

    def _is_fault(self, method, details):
        return method == "log.entryAdded" and details["level"] == "error"

    def value(self, expression):
        as_json = f"Promise.resolve({expression}).then((it) => JSON.stringify(it ?? null))"
        how = {"target": {"context": self.context}, "awaitPromise": True}
        return json.loads(
            self.call("script.evaluate", expression=as_json, **how)["result"]["value"]
        )

    def _on_tab(self, method, **params):
        return self.call(method, context=self.context, **params)

    def _set_viewport(self, width, height, scale):
        size = {"width": width, "height": height}
        self._on_tab("browsingContext.setViewport", viewport=size, devicePixelRatio=scale)

    def _navigate(self, address):
        self._on_tab("browsingContext.navigate", url=address, wait="complete")

    def _act(self, device, *actions):
        source = {"type": "key", "id": device, "actions": actions}
        if device != "key":
            source |= {"type": "pointer", "parameters": {"pointerType": device}}
        self._on_tab("input.performActions", actions=[source])

    def move(self, x, y):
        self._act("mouse", {"type": "pointerMove", "x": x, "y": y})

    def button(self, way):
        self._act("mouse", {"type": f"pointer{way.title()}", "button": 0})

    def tap(self, x, y):
        touches = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        self._act("touch", {"type": "pointerMove", "x": x, "y": y}, *touches)

    def press(self, *keys):
        values = [KEYS[key][1] if key in KEYS else key for key in keys]
        ways = ("keyDown", "keyUp")
        self._act("key", *({"type": way, "value": value} for value in values for way in ways))

    def _wait_for_download(self):
        self._wait_for("browsingContext.downloadEnd", status="complete")

    def _capture(self):
        return self._on_tab("browsingContext.captureScreenshot")


@pytest.fixture(scope="module", params=[Chromium, Firefox], ids=["chromium", "firefox"])
def _started_browser(request, tmp_path_factory):
    started = request.param(tmp_path_factory.mktemp("browser"))
    try:
        started.start()
        yield started
    finally:
        started.close()


@pytest.fixture
def browser(_started_browser):
    """Each of the browsers, which is started once for a module."""
    _started_browser.faults.clear()
    return _started_browser
