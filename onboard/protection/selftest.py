"""The test at start-up. The locomotive stands with its full brake on, and every device has to give a sane answer."""

from onboard.events import Code, Event
from onboard.situation.scene import Scene

_SHORTEST_S = 2.0
_PATIENCE_S = 15.0
_IDLE_EFFORT_KN = 15.0
_LEAST_PRESSURE_SHARE = 0.8


def find_fault(scene: Scene) -> str | None:
    feedback = scene.feedback
    if scene.equipment_silent:
        return "the locomotive's equipment does not answer"
    if feedback.notch or feedback.effort_kn > _IDLE_EFFORT_KN:
        return "traction is on"
    if feedback.cylinder_mpa < _LEAST_PRESSURE_SHARE * scene.locomotive.brake_steps_mpa[-1]:
        return f"the brake reaches {feedback.cylinder_mpa:.2f} MPa only"
    # One that gives readings can show only on the move whether it counts, and the guards watch that.
    if scene.estimate.odometer_dead and not scene.has_odometer_reading:
        return "the odometer does not answer"
    return None if scene.estimate.standstill else "the locomotive does not stand"


class SelfTest:
    """It goes on after a failure, so a device that has been mended needs no second start."""

    def __init__(self) -> None:
        self.passed = False
        self._for_s = 0.0
        self._reported = False

    def update(self, scene: Scene) -> Event | None:
        self._for_s += scene.step_s
        fault = find_fault(scene)
        if fault is None and self._for_s >= _SHORTEST_S:
            self.passed = True
            return Event(Code.READY)
        standing_or_silent = scene.estimate.standstill or scene.estimate.odometer_dead
        if fault and self._for_s >= _PATIENCE_S and standing_or_silent and not self._reported:
            self._reported = True
            return Event(Code.SELF_TEST_FAILED, fault)
        return None
