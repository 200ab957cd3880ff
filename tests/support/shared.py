"""Real recordings, which live beside the repository and which most checkouts lack."""

from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"

needs_shared_data = pytest.mark.skipif(
    not SHARED_DATA.is_dir(), reason="the real recordings in ../shared/data are absent"
)
