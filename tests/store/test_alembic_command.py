"""The ``alembic`` command, in a copy of the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
NEW_TABLE = """

class BedRow(Base):
    __tablename__ = "beds"

    name: Mapped[str] = mapped_column(primary_key=True)
"""
OPEN_A_LAB = """
from sqlalchemy import inspect
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab

with Lab(Config(data_dir="lab")) as lab, lab.database.reading() as session:
    print(inspect(session.connection()).has_table("beds"))
"""


@pytest.fixture
def run(tmp_path):
    for folder in ("app", "migrations"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "app")}
    return lambda *arguments: subprocess.run(
        [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
    )


def test_a_generated_migration_is_applied_without_installing_again(run, tmp_path):
    versions = tmp_path / "migrations" / "versions"
    number = len(list(versions.glob("*.py"))) + 1
    with (tmp_path / "app/ptt_review/store/tables/lab.py").open("a", encoding="utf-8") as tables:
        tables.write(NEW_TABLE)
    result = run("-m", "alembic", "revision", "--autogenerate", "-m", "Add beds")
    assert result.returncode == 0, result.stderr
    script = (versions / f"{number:04}_add_beds.py").read_text(encoding="utf-8")
    assert script.count(" op.") == 1
    assert 'sa.Column("name", sa.Text()' in script
    assert run("-c", OPEN_A_LAB).stdout.strip() == "True"


def test_the_command_does_not_pretend_to_upgrade_a_lab(run):
    result = run("-m", "alembic", "upgrade", "head")
    assert result.returncode
    assert "A lab is migrated when ptt-review opens it" in result.stdout + result.stderr
