"""What one call costs. This imports nothing of ptt-review, so that any release can use it."""

import time
from collections.abc import Callable
from pathlib import Path


def cost_of(call: Callable[[], object]) -> tuple[str, str, str]:
    """The wall and processor time of a call in s, and the process's peak memory in MB."""
    wall_s, processor_s = time.perf_counter(), time.process_time()
    call()
    wall_s, processor_s = time.perf_counter() - wall_s, time.process_time() - processor_s
    # `getrusage` would give the parent's peak, if that were higher.
    status = Path("/proc/self/status").read_text(encoding="utf-8")
    peak_mb = int(status.partition("VmHWM:")[2].split()[0]) / 1000
    return f"{wall_s:.2f}", f"{processor_s:.2f}", f"{peak_mb:.0f}"
