"""A link's status, as either end gives it, turned into conditions and metrics."""

from collections.abc import Iterator, Mapping
from typing import Any

from journal.records import Notice, Severity
from runtime.host import Reading


def link_conditions(status: Mapping[str, Any]) -> Iterator[Notice]:
    for warning in status["warnings"]:
        yield Notice("link-degraded", warning, Severity.WARNING, details={"device": warning.partition(":")[0]})


def link_readings(status: Mapping[str, Any]) -> Iterator[Reading]:
    for address, peer in status["peers"].items():
        yield Reading("mals_link_up", peer["up"], {"locomotive": address})
        yield Reading("mals_link_breaks_total", sum(peer["breaks"].values()), {"locomotive": address})
        for name, channel in peer["channels"].items():
            labels = {"locomotive": address, "channel": name}
            yield Reading("mals_link_loss_ratio", channel["loss"], labels)
            yield Reading("mals_link_age_bound_seconds", channel["age_bound_ms"] / 1000, labels)
            outcomes = {"accepted": channel["accepted"], "duplicate": channel["duplicates"], **channel["refusals"]}
            for outcome, count in outcomes.items():
                yield Reading("mals_link_frames_total", count, labels | {"outcome": outcome})
