import json
from pathlib import Path

from yard.importing.overlay import apply_overlay
from yard.store import load_yard, yard_digest

SAMPLES = Path(__file__).parent / "samples"


def test_version_1_opens_whole_and_keeps_its_digest():
    yard = load_yard(SAMPLES / "yard-1.json")
    stored = json.loads((SAMPLES / "yard-1.json").read_text())
    assert yard.model_dump(mode="json", exclude_unset=True) == stored
    assert yard_digest(yard).hex() == "1039e12f72513b264e324a045fd9cfe596c9731f6462e65474d3128d0d0dc987"


def test_the_first_overlay_opens_whole():
    yard = apply_overlay(load_yard(SAMPLES / "yard-1.json"), SAMPLES / "overlay-1.csv")
    assert next(element for element in yard.elements if element.id == "crest").grades[0].rise_permille == 14.5
    assert yard.limits[-1].speed_kmh == 10
    assert {"M12", "D1-E"} & {signal.id for signal in yard.signals} == {"M12"}
