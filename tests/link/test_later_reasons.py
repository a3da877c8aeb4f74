"""A stop reason that the first servers do not know still reaches them as one that they do."""

import pytest

from link.telegrams.codec import decode_report, encode_report
from link.telegrams.layout import REPORT
from link.telegrams.model import Mode, Phase, Report, StopReason


@pytest.mark.parametrize("reason", list(StopReason)[1:])
def test_every_reason_arrives_whole_and_travels_as_a_stop_of_the_first_list(reason):
    report = Report(7, Mode.MANUAL, Phase.IDLE, None, 0, True, 0, 0, 1, False, stop_reason=reason, warnings=5)
    payload = encode_report(report)
    assert decode_report(payload) == report
    assert StopReason.NONE < REPORT.read(payload, 1)[0].stop_reason <= StopReason.RESTARTED
