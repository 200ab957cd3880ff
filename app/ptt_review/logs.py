"""The log, which names recordings and jobs by number and never holds a patient's data."""

import logging
import traceback

logger = logging.getLogger("ptt_review")


def start_logging() -> None:
    """Send this process's log to standard error."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
    logger.setLevel(logging.INFO)


def log_fault(where: str, error: BaseException) -> None:
    """Log an unexpected error by type and traceback. Its message could quote a name or a note."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    logger.error("%s failed with %s:\n%s", where, type(error).__name__, frames)
