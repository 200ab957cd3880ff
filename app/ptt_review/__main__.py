"""Where ``ptt-review`` and ``python -m ptt_review`` begin."""

import gc
import os


def main() -> None:
    """Run the command line."""
    # Nights are spread over processes; a pool of threads in each would only fight for the cores.
    # NumPy reads these when it is first imported, so they come before any other import.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Imports make many objects and no garbage, so looking for it that often only delays the start.
    gc.set_threshold(20_000)
    from ptt_review.cli.main import run

    try:
        run()
    finally:
        # The process is ending, so a last search for garbage among all modules would be wasted.
        gc.freeze()


if __name__ == "__main__":
    main()
