import numpy as np
import pytest

from ptt_review.signals.saturation import saturation_percent
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Span


def readings(middle, hz=1, scale=1, span=(0, 300)):
    percent = np.concatenate([np.full(100, 96.0), middle, np.full(100, 96.0)])
    return saturation_percent(Waveform.from_array(np.repeat(percent, hz) * scale, hz), Span(*span))


@pytest.mark.parametrize(("hz", "scale"), [(1, 1), (16, 1), (3, 0.01)])
@pytest.mark.parametrize(
    "dropout",
    [
        [0] * 6 + [84, 88, 91, 93, 95],
        [94, 91, 85, 70] + [0] * 6,
        [0] * 3 + [85] * 8,
        [0] * 6 + list(np.repeat(range(88, 96), 3)),
        [np.nan] * 3 + [100, 100, 99, 98],
    ],
    ids=["climbs out", "slides in", "holds low", "climbs slowly", "overshoots"],
)
def test_the_edges_of_a_dropout_are_no_readings(dropout, hz, scale):
    percent = readings(dropout, hz, scale)

    assert (np.nanmin(percent), np.nanmax(percent)) == pytest.approx((96, 96))
    assert np.isnan(percent).sum() <= (len(dropout) + 12) * hz


def test_a_ramp_is_known_even_if_its_dropout_lies_before_the_span():
    assert np.nanmin(readings([127] * 6 + [84, 88, 91], span=(106, 160))) == 96


def test_a_true_desaturation_is_kept_whole_beside_a_later_dropout():
    fall = [95, 93, 91, 90, 89, 89, 91, 94] + [96] * 10

    np.testing.assert_array_equal(readings([*fall, 0, 0])[100:116], fall[:16])
