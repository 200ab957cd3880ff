"""Review sleep apneas by pulse transit time."""

__version__ = "0.1.0"
