"""Checking a page with axe-core, which is fetched from the npm registry when it is first needed."""

import shutil
import subprocess

import pytest

from tests.support.programs import PATIENCE_S, missing

_AXE = "axe-core@4.14.1"
_TRANSITIONS_ARE_OVER = "() => !document.getAnimations().some((a) => a instanceof CSSTransition)"
_SERIOUS = """async (coloursOnly) => {
  const rules = { "label-content-name-mismatch": { enabled: true } };
  const which = coloursOnly ? { runOnly: ["color-contrast", "link-in-text-block"] } : { rules };
  const { violations } = await axe.run({ ...which, resultTypes: ["violations"] });
  return violations.flatMap(({ id, nodes }) =>
    nodes
      .filter(({ impact }) => ["serious", "critical"].includes(impact))
      .map(({ html, failureSummary }) => `${id}: ${html.slice(0, 200)} ${failureSummary}`),
  );
}"""


@pytest.fixture(scope="session")
def serious_faults(tmp_path_factory):
    """Gives what axe-core finds serious or critical in a tab as it stands."""
    if (npm := shutil.which("npm")) is None:
        missing("npm", "'apt-get install npm'")
    folder = tmp_path_factory.mktemp("axe")
    options = ("--prefer-offline", "--ignore-scripts", "--no-audit", "--no-save")
    fetch = subprocess.run(
        [npm, "install", "--prefix", folder, *options, _AXE],
        capture_output=True,
        timeout=PATIENCE_S,
    )
    if fetch.returncode:
        missing(_AXE, "npm could not fetch it")
    source = (folder / "node_modules" / "axe-core" / "axe.min.js").read_text(encoding="utf-8")

    def serious_faults(tab, *, colours_only=False):
        if not tab.evaluate("'axe' in window"):
            tab.evaluate(source)
        # Colours are judged once they have stopped changing.
        tab.wait_for_function(_TRANSITIONS_ARE_OVER)
        return tab.evaluate(_SERIOUS, colours_only)

    return serious_faults
