"""Running a part of a test in another time zone."""

import time
from contextlib import contextmanager

import pytest


@contextmanager
def time_zone(name):
    if not hasattr(time, "tzset"):
        pytest.skip("this system cannot change the time zone of a process")
    try:
        with pytest.MonkeyPatch.context() as environment:
            environment.setenv("TZ", name)
            time.tzset()
            yield
    finally:
        time.tzset()
