import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from ptt_review.events.features import FEATURE_NAMES
from ptt_review.services.config import Config
from tests.support.commands import call_command
from tests.support.contract import FRONT_DOOR, PYTHON_NAMES
from tests.support.labs import add_account
from tests.support.nights import EVENTS, write_night, write_scoring
from tests.support.programs import PATIENCE_S, missing

DOCS = Path(__file__).parents[2] / "docs"


def test_every_setting_is_in_the_manual():
    page = (DOCS / "deployment.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"^\| `PTT_REVIEW_([A-Z]+(?:_[A-Z]+)*)", page, re.MULTILINE))
    assert documented == {name.upper() for name in Config.model_fields}


def test_the_python_examples_find_what_the_command_does(tmp_path):
    page = (DOCS / "python.md").read_text(encoding="utf-8")
    one_call, script = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    night = write_night(tmp_path / "simulation.edf")
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    call_command("analyze", night, "--out", tmp_path).check_returncode()
    with (tmp_path / "simulation" / "events.csv").open(encoding="utf-8", newline="") as table:
        expected = [[row["kind"], row["reason"] or "selected"] for row in csv.DictReader(table)]
    assert [line.split()[:2] for line in printed.splitlines()[1:]] == expected
    printed = subprocess.check_output([sys.executable, "-c", one_call], cwd=tmp_path, text=True)
    assert [line.split()[1] for line in printed.splitlines()[2:]] == [kind for kind, _ in expected]


def test_the_python_page_names_all_that_releases_are_held_to():
    page = (DOCS / "python.md").read_text(encoding="utf-8")
    assert all(name in page for name in FRONT_DOOR)
    for name in PYTHON_NAMES:
        module, _, attribute = name.removeprefix("ptt_review.").rpartition(".")
        assert re.search(rf"^\|.*`{module}`.*\|.*`{attribute}`", page, re.MULTILINE), name


def test_the_examples_of_the_api_guide_run_and_it_names_every_column(site, site_lab, tmp_path):
    if not all(map(shutil.which, ("bash", "curl", "jq"))):
        missing("bash, curl or jq", "'apt-get install curl jq'")
    page = (DOCS / "api.md").read_text(encoding="utf-8")
    script = "\n".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    write_night(tmp_path / "night.edf", scored=False)
    write_scoring(tmp_path / "night.csv", EVENTS)
    (tmp_path / "cohort" / "p1").mkdir(parents=True)
    write_night(tmp_path / "cohort" / "p1" / "night.edf", seed=2)
    environment = {
        "PTT_REVIEW_SERVER": site.url,
        "PTT_REVIEW_TOKEN": add_account(site_lab, "researcher", "reviewer"),
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "no_proxy": "127.0.0.1",
    }
    result = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        cwd=tmp_path,
        env=os.environ | environment,
        capture_output=True,
        encoding="utf-8",
        timeout=PATIENCE_S,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert '"state": "done"' in result.stdout
    assert '"action": "undo"' in result.stdout
    for name, least_rows in (
        ("beats.csv", 900),
        ("cohort.csv", 7),
        ("spring.csv", 7),
        ("comparison.csv", 50),
    ):
        header, *rows = (tmp_path / name).read_text(encoding="utf-8-sig").splitlines()
        assert len(rows) >= least_rows
        assert [c for c in header.split(",") if f"`{c}`" not in page] in ([], list(FEATURE_NAMES))
