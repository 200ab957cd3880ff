"""Install ptt-review as a stranger would, and use it from an empty folder.

    python .ci/try_install.py              builds a wheel of this checkout, and tries that
    python .ci/try_install.py SOURCE       tries anything that pip takes, such as git+file://…

Only the standard library is used, so that nothing can come from the checkout's own environment.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import urllib.request
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
PAGES = (
    "/",
    "/docs",
    "/assets/base.css",
    "/assets/widgets/viewer.js",
    "/api/static/swagger-ui.css",
    "/api/v1/comparison",
    "/api/v1/recordings/2/reviewed.edf",
)
# Any other address gives the application's own page, so the manual is recognised by its content.
MANUAL = {
    "/help/": b'href="/help/methods/beats"',
    "/help/methods/beats": b'<h2 id="r-waves">',
    "/help/changelog": b'<h1 id="changelog">',
    "/help/pictures/viewer.png": b"PNG",
}
FROM_PYTHON = """
from importlib.metadata import packages_distributions
from ptt_review import analyze

ours = {name for name, owners in packages_distributions().items() if "ptt-review" in owners}
assert ours == {"ptt_review", "ptt_review_frontend"}, ours
"""


def install(folder: Path, source: str | None) -> Path:
    """Make an environment with the product in it, and return its command."""
    venv.create(folder / "environment", with_pip=True)
    programs = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")
    pip = [str(programs / "python"), "-m", "pip", "--quiet", "--disable-pip-version-check"]
    if source is None:
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, CHECKOUT], check=True)
        source = str(next(folder.glob("*.whl")))
    pins = CHECKOUT / "constraints.txt"
    subprocess.run([*pip, "install", "--constraint", pins, source], check=True)
    subprocess.run([programs / "python", "-c", FROM_PYTHON], cwd=folder, check=True)
    return programs / "ptt-review"


def use(command: Path, folder: Path) -> None:
    """Go through the commands, the demo, the pages' files, the manual and the API."""

    def run(*arguments: str, typed: str = "") -> str:
        return subprocess.check_output([command, *arguments], input=typed, cwd=folder, text=True)

    run("simulate", "--apnea", "central", "--out", "simulated")
    print(run("analyze", "simulated/simulation.edf", "--out", "results"), end="")
    run("user", "add", "stranger", "--role", "viewer", typed="a long phrase\n")
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    browser.addheaders = [("Authorization", f"Bearer {run('token', 'stranger').strip()}")]

    serve = [command, "serve", "--demo", "--port", "0"]
    with subprocess.Popen(serve, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            found = (re.search(r"is at (\S+)", line) for line in server.stdout or ())
            address = next(filter(None, found))[1]
            for page in PAGES:
                browser.open(address + page, timeout=120).read()
            for page, expected in MANUAL.items():
                if expected not in browser.open(address + page, timeout=120).read():
                    sys.exit(f"The manual is not served at {page}.")
            nights = json.load(browser.open(f"{address}/api/v1/recordings"))["items"]
        finally:
            server.terminate()
    if {night["status"] for night in nights} != {"ready"}:
        sys.exit(f"The demo is not ready: {nights}")
    print(f"The installed product serves its {len(nights)} demo nights.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        use(install(Path(name), sys.argv[1] if len(sys.argv) > 1 else None), Path(name))
