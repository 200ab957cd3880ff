"""Printing results as the tables that the docs hold."""


def percent(count: float, total: float) -> str:
    """A share as a cell of a table."""
    return f"{100 * count / total:.1f}%" if total else "–"


def print_row(*cells: object, is_header: bool = False) -> None:
    """Print a line of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    if is_header:
        print("|---" * len(cells) + "|")
