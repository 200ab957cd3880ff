"""How a request names a trace and its filters."""

from dataclasses import replace
from enum import StrEnum
from typing import Annotated, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from ptt_review.formats.montage import ChannelChoice
from ptt_review.shapes import Request
from ptt_review.signals.filters import NO_FILTERS, Filters

MOST_TRACES = 32


class DerivedSeries(StrEnum):
    """The traces that come from the analysis, not from a channel."""

    PTT = "ptt"
    DPTT = "dptt"
    HEART_RATE = "heart_rate"
    PULSE_AMPLITUDE = "pulse_amplitude"
    PLETH_BASELINE = "pleth_baseline"
    QRS_BREATHING = "qrs_breathing"


SERIES = frozenset(DerivedSeries)

_FILTER_LETTERS = {"h": "high_pass_hz", "l": "low_pass_hz", "n": "notch_hz"}
_FILTERS = "".join(rf"(:{letter}[0-9]{{1,5}}(\.[0-9]{{1,3}})?)?" for letter in _FILTER_LETTERS)
_PATTERN = rf"^({'|'.join(DerivedSeries)}|[0-9]{{1,5}}(-[0-9]{{1,5}})?{_FILTERS})$"


def _in_words(key: object, validate: ValidatorFunctionWrapHandler) -> object:
    try:
        return validate(key)
    except ValidationError:  # whose message would quote the pattern
        raise ValueError(
            "give a channel's index, such as 3 or 3-4:h0.3:l35, or one of "
            f"{', '.join(DerivedSeries)}. The recording's /traces has each channel's key"
        ) from None


TraceKey = Annotated[str, Field(pattern=_PATTERN, examples=["0"]), WrapValidator(_in_words)]
Hertz = Annotated[float, Field(ge=0.001, le=100_000)]


class TraceRequest(Request):
    """Which traces are wanted, and through which filters."""

    trace: Annotated[list[TraceKey], Field(max_length=MOST_TRACES)] = []  # noqa: RUF012
    """The traces to return.

    Each is a key from the outline, a channel's index, or two indices such as `3-4` for a
    difference. A channel may have its own filters, as in `3-4:h0.3:l35:n50`. A frequency of 0 turns
    a filter off.
    """
    high_pass_hz: Hertz | None = None
    """A high-pass filter for every channel asked for. PTT and other series are never filtered."""
    low_pass_hz: Hertz | None = None
    """A low-pass filter for every requested channel."""
    notch_hz: Hertz | None = None
    """A notch filter against mains hum, for every requested channel."""

    @property
    def filters(self) -> Filters:
        return Filters(self.high_pass_hz, self.low_pass_hz, self.notch_hz)

    @model_validator(mode="after")
    def _passes_something(self) -> Self:
        if self.high_pass_hz and self.low_pass_hz and self.low_pass_hz <= self.high_pass_hz:
            raise ValueError("low_pass_hz must be higher than high_pass_hz")
        return self


def channel_key(choice: ChannelChoice) -> str:
    """The key of a channel's trace: "3", or "3-4" for the difference of two channels."""
    return "-".join(map(str, choice.indices))


def read_key(key: str, filters: Filters = NO_FILTERS) -> tuple[DerivedSeries | str, Filters]:
    """The trace that a key names, and its filters. The key's own filters override those given."""
    source, *parts = key.split(":")
    own = {_FILTER_LETTERS[part[0]]: float(part[1:]) or None for part in parts}
    return DerivedSeries(source) if source in SERIES else source, replace(filters, **own)
