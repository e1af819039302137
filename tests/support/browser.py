"""A real browser, driven by Chromium's DevTools protocol over a pair of pipes."""

import json
import os
import select
import shutil
import subprocess

PROGRAM = shutil.which("chromium") or shutil.which("google-chrome")


class Browser:
    def __init__(self, folder):
        (theirs_in, self.to), (source, theirs_out) = os.pipe(), os.pipe()
        flags = [
            "--headless",
            "--no-sandbox",
            "--disable-gpu",
            "--remote-debugging-pipe",
            "--window-size=1200,900",
            f"--user-data-dir={folder / 'profile'}",
            "--disable-background-networking",
            "--disable-component-update",
            "--host-resolver-rules=MAP * ~NOTFOUND",
            "--no-proxy-server",
        ]
        # It reads from descriptor 3, and writes to 4.
        self.process = subprocess.Popen(
            ["bash", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "-", PROGRAM, *flags],
            stdin=theirs_in,
            stdout=theirs_out,
            stderr=subprocess.DEVNULL,
        )
        os.close(theirs_in)
        os.close(theirs_out)
        self.source, self.unread, self.sent, self.events, self.page = source, b"", 0, [], {}
        self.call(
            "Browser.setDownloadBehavior",
            behavior="allow",
            downloadPath=str(folder),
            eventsEnabled=True,
        )
        target = self.call("Target.createTarget", url="about:blank")
        self.page = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ["Page", "Runtime", "Network"]:
            self.call(f"{domain}.enable")

    def close(self):
        self.page = {}
        self.call("Browser.close")
        self.process.wait(30)
        os.close(self.to)
        os.close(self.source)

    def receive(self):
        while b"\0" not in self.unread:
            if not select.select([self.source], [], [], 60)[0] or not (
                more := os.read(self.source, 1 << 20)
            ):
                self.process.kill()
                raise TimeoutError("the browser does not answer")
            self.unread += more
        message, _, self.unread = self.unread.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **params):
        self.sent += 1
        os.write(
            self.to,
            json.dumps({"id": self.sent, "method": method, "params": params, **self.page}).encode()
            + b"\0",
        )
        while (answer := self.receive()).get("id") != self.sent:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def wait_for(self, method, **wanted):
        while not any(wanted.items() <= params.items() for params in self.seen(method)):
            self.receive()

    def open(self, path):
        self.events = []
        self.call("Page.navigate", url=path.as_uri())
        self.wait_for("Page.loadEventFired")

    def value(self, script):
        answer = self.call(
            "Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def point_at(self, selector, right=0.5, down=0.5):
        """Moves the mouse to those shares of an element's width and height."""
        x, y = self.value(f"""{{
            const node = document.querySelector({json.dumps(selector)});
            node.scrollIntoView({{ block: "center" }});
            const box = node.getBoundingClientRect();
            [box.left + {right} * box.width, box.top + {down} * box.height] }}""")
        self.call("Input.dispatchMouseEvent", type="mouseMoved", x=x, y=y)
        return {"x": x, "y": y}

    def click(self, selector, right=0.5):
        place = self.point_at(selector, right)
        for kind in ["mousePressed", "mouseReleased"]:
            self.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)

    def download(self, selector):
        """The name of the file that a click saves."""
        self.events = [
            event for event in self.events if not event.get("method", "").startswith("Browser.")
        ]
        self.click(selector)
        self.wait_for("Browser.downloadProgress", state="completed")
        return self.seen("Browser.downloadWillBegin")[0]["suggestedFilename"]
