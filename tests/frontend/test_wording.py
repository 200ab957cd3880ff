from datetime import time

import pytest

from ptt_review_frontend import wording


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (wording.number(None, 1, "ms"), "–"),
        (wording.number(0, 1, "ms"), "0.0 ms"),
        (wording.number(-0.04), "0.0"),
        (wording.number(-1234.56), "−1,234.6"),
        (wording.percent(0.9971), ">99%"),
        (wording.percent(0.99971, 1), ">99.9%"),
        (wording.percent(1), "100%"),
        (wording.percent(0.0002, 1), "<0.1%"),
        (wording.percent(0), "0%"),
        (wording.p_value(0.0004), "< 0.001"),
        (wording.length(7 * 3600 + 59 * 60 + 45), "8 h 00 min"),
        (wording.clock(time(23, 59, 50), 15), "00:00:05"),
        (wording.clock(time(0, 0), 61), "00:01:01"),
        (wording.clock(None, 25 * 3600), "+25:00:00"),
        (wording.start(None, time(0, 0)), "00:00"),
    ],
)
def test_a_value_is_written_as_a_reader_expects(text, expected):
    assert text == expected
