"""Review sleep apneas by pulse transit time.

>>> night = ptt_review.analyze("night.edf", scoring="night.xml")
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ptt_review.notebook import Bundle, NightResults, analyze, download_bundle

__all__ = ["Bundle", "NightResults", "__version__", "analyze", "download_bundle"]
__version__ = "0.3.0"


def __getattr__(name: str) -> Any:
    # On first use, so that the commands do not wait for pandas and Plotly.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ptt_review import notebook

    return getattr(notebook, name)


def __dir__() -> list[str]:
    return __all__
