"""Drives the installed Firefox by WebDriver BiDi, which Firefox speaks without a driver.

Playwright cannot do this: it needs its own build of Firefox, or commands that the ESR lacks.
"""

import json
import os
import re
import shutil
from contextlib import closing, contextmanager
from itertools import count

import websocket

from tests.support.browser import LAPTOP
from tests.support.programs import PATIENCE_S, launch, missing, wait_for

ENTER = "\ue006"

# Firefox must make no connection of its own.
_PREFERENCES = {
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.downloads.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "browser.startup.homepage_override.mstone": "ignore",
    "browser.topsites.contile.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "datareporting.usage.uploadEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.blocklist.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    # Any service that remains cannot find its host. The site is reached by its IP address.
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
}
_ENVIRONMENT = {
    "MOZ_CRASHREPORTER_DISABLE": "1",
    # Without this, a released Firefox ignores the preference for its settings server.
    "MOZ_REMOTE_SETTINGS_DEVTOOLS": "1",
}
_FIND = """[...document.querySelectorAll({selector})].find(
  (node) => node.textContent.includes({text}) && node.checkVisibility() && !node.disabled)"""


class FirefoxTab:
    """The one tab of a Firefox. ``errors`` collects what its pages log as errors."""

    def __init__(self, connection):
        self._connection, self._ids, self.errors = connection, count(1), []
        self.browser_name = self._send("session.new", capabilities={})["capabilities"][
            "browserName"
        ]
        self._context = self._send("browsingContext.getTree")["contexts"][0]["context"]
        self._send("session.subscribe", events=["log.entryAdded"])
        self._send("browsingContext.setViewport", context=self._context, viewport=LAPTOP)

    def goto(self, url):
        self._send("browsingContext.navigate", context=self._context, url=url, wait="complete")

    def evaluate(self, expression):
        """Give a script's result as BiDi has it. It is null if the page was replaced meanwhile."""
        target = {"context": self._context}
        answer = self._send(
            "script.evaluate",
            may_fail=True,
            expression=expression,
            target=target,
            awaitPromise=True,
        )
        assert "exceptionDetails" not in answer, answer["exceptionDetails"]["text"]
        return answer.get("result", {"type": "null"})

    def find(self, selector, text=""):
        """Wait for a visible and enabled element that contains a text."""
        script = _FIND.format(selector=json.dumps(selector), text=json.dumps(text))
        return wait_for(lambda: self.evaluate(script).get("sharedId"), f"{selector} with {text!r}")

    def click(self, selector, text=""):
        origin = {"type": "element", "element": {"sharedId": self.find(selector, text)}}
        self._perform(
            "pointer",
            {"type": "pointerMove", "x": 0, "y": 0, "origin": origin},
            {"type": "pointerDown", "button": 0},
            {"type": "pointerUp", "button": 0},
        )

    def type(self, keys):
        self._perform("key", *({"type": t, "value": k} for k in keys for t in ("keyDown", "keyUp")))

    def _perform(self, device, *actions):
        source = {"type": device, "id": device, "actions": actions}
        self._send("input.performActions", context=self._context, actions=[source])

    def _send(self, method, *, may_fail=False, **params):
        command_id = next(self._ids)
        self._connection.send(json.dumps({"id": command_id, "method": method, "params": params}))
        while (message := json.loads(self._connection.recv())).get("id") != command_id:
            if message.get("params", {}).get("level") == "error":
                self.errors.append(message["params"]["text"])
        assert may_fail or message["type"] == "success", message
        return message.get("result", {})


@contextmanager
def open_firefox(folder):
    """Start Firefox with a new profile in a folder, and yield its tab."""
    names = (os.environ.get("PTT_REVIEW_FIREFOX", ""), "firefox-esr", "firefox")
    path = next(filter(None, map(shutil.which, names)), None) or missing(
        "Firefox", "'apt-get install firefox-esr', or set PTT_REVIEW_FIREFOX to its path"
    )
    (profile := folder / "profile").mkdir()
    lines = [f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in _PREFERENCES.items()]
    (profile / "user.js").write_text("".join(lines), encoding="utf-8")
    log = folder / "firefox.log"
    command = [path, "--headless", "--remote-debugging-port=0", "--profile", profile, "about:blank"]
    process = launch(command, log, env=os.environ | _ENVIRONMENT | {"HOME": str(folder)})

    def address():
        output = log.read_text(errors="replace")
        assert process.poll() is None, output
        return re.search(r"WebDriver BiDi listening on (ws://\S+)\n", output)

    try:
        url = f"{wait_for(address, 'Firefox to start')[1]}/session"
        options = {"timeout": PATIENCE_S, "suppress_origin": True, "http_no_proxy": ["*"]}
        with closing(websocket.create_connection(url, **options)) as connection:
            yield FirefoxTab(connection)
    finally:
        process.terminate()
        process.wait()
