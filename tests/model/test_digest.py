import shutil
from pathlib import Path

import pytest

from ptt_review import model
from ptt_review.analysis.model import rankings
from ptt_review.model import compiled, digest, solver
from ptt_review.model.digest import EQUATION_MODULES, code_digest

SOURCE = "def pressure(volume: float) -> float:\n    return 2.0 * volume - 1\n"


@pytest.mark.parametrize(("old", "new"), [("2.0", "2.1"), ("- 1", "+ 1"), ("* volume", "* other")])
def test_a_changed_equation_changes_the_digest(old, new):
    assert code_digest(SOURCE.replace(old, new)) != code_digest(SOURCE)


def test_comments_docstrings_types_and_layout_do_not():
    reworded = 'def pressure(volume):\n    """Words."""\n    return (\n2.0 * volume  # why\n- 1)\n'
    assert code_digest(reworded) == code_digest(SOURCE)


def test_every_compiled_function_is_covered():
    modules = {function.__module__ for function in (*compiled._is_inlined, solver.run_model)}
    assert {name.rpartition(".")[2] for name in modules} <= set(EQUATION_MODULES)


@pytest.mark.parametrize(("old", "new"), [("(growth - 1)", "(growth - 2)"), ("= 0.017", "= 0.018")])
def test_a_screenings_stamp_follows_the_equations_and_values(old, new, tmp_path, monkeypatch):
    folder = shutil.copytree(Path(model.__file__).parent, tmp_path / "model")
    monkeypatch.setattr(digest, "files", lambda _: folder)
    monkeypatch.setattr(rankings, "equations_digest", digest.equations_digest.__wrapped__)
    before = rankings.model_stamp.__wrapped__()
    edited = folder / "circulation.py"
    edited.write_bytes(edited.read_bytes().replace(old.encode(), new.encode()))
    assert rankings.model_stamp.__wrapped__() != before
