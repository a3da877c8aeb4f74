"""Plays one trial from its stage to the end of the work, and says what came of it."""

import math
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from sim.catalogue.row import Scope
from sim.catalogue.rows import ROWS
from sim.checks.causes import tells_of
from sim.checks.unavoidable import ALARM_WITHIN_S
from sim.findings import Check, Violation
from sim.run.outcome import Alarm, Outcome, outcome_of
from sim.run.simulation import Simulation
from sim.sweep.plan import Trial
from sim.sweep.trunk import Trunk
from sim.world.faults import Fault

_LONGEST_RECOVERY_S = 1200.0
_CUT_ROLLS_S = 70.0
STUCK = (Check.OUTCOME, Check.SILENT_WAIT)


@dataclass(frozen=True, slots=True)
class Result:
    trial: Trial
    done: tuple[str, ...] = ()
    """The faults and commands, as they were given. Empty if there was nothing to strike."""
    struck: bool = False
    """It had an effect. One that lies hidden until the next stage is tried there."""
    alarm: Alarm | None = None
    alarm_after_s: float | None = None
    unnoticed: bool = False
    reaction: str = ""
    unsafe: tuple[Violation, ...] = ()
    stuck: tuple[Violation, ...] = ()
    unavoidable: tuple[Violation, ...] = ()
    lost_s: float = 0.0
    cpu_s: float = 0.0


class Branch:
    def __init__(self, trunk: Trunk, trial: Trial) -> None:
        self._trunk, self._trial = trunk, trial
        self._faults: list[tuple[str, Fault]] = []
        self._done: list[str] = []
        self._acted = False
        self._simulation: Simulation | None = None

    def watch(self, simulation: Simulation) -> None:
        """Call it every simulated second."""
        self._simulation, now_s, at_s = simulation, simulation.world.now_s, self._trunk.stages_s[self._trial.stage]
        if now_s == at_s:
            simulation.ending.give_up_s = self._trunk.outcome.sim_time_s + _LONGEST_RECOVERY_S
            for row in self._trial.rows:
                faults, words = ROWS[row].strike(simulation) or ([], [])
                self._faults += [(row, fault) for fault in faults]
                self._done += words
                self._acted |= bool(words) and not faults
        is_pointless = not self._done or now_s >= self._hidden_until_s()
        if now_s >= at_s and self._trial.rows and is_pointless and not self._has_struck():
            simulation.break_off()

    def play(self, simulation: Simulation) -> Outcome:
        """From the moment of its stage."""
        while simulation.ended_s is None and not self._has_struck():
            self.watch(simulation)
            if simulation.ended_s is None:
                simulation.run_second()
        simulation.run()
        return outcome_of(simulation, 0.0)

    def judged(self, run: Callable[[], Outcome]) -> Result:
        """A program that raises an error counts as stuck, as its daemon would end."""
        try:
            outcome = run()
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            text = f"the program failed in {place.name}: {type(error).__name__}: {error}"
            at_s = self._simulation.world.now_s if self._simulation else 0.0
            return Result(self._trial, tuple(self._done), True, stuck=(Violation(at_s, Check.OUTCOME, text),))
        return self._result(outcome) if self._has_struck() else Result(self._trial, tuple(self._done))

    def _has_struck(self) -> bool:
        return self._acted or any(not fault.hidden for _, fault in self._faults)

    def _hidden_until_s(self) -> float:
        trunk, at_s = self._trunk, self._trunk.stages_s[self._trial.stage]
        next_s = min((each_s for each_s in trunk.stages_s.values() if each_s > at_s), default=math.inf)
        if any(ROWS[row].scope in (Scope.CUTS, Scope.DESCENT) for row in self._trial.rows):
            next_s = max(next_s, at_s + _CUT_ROLLS_S)
        return min(next_s, trunk.outcome.sim_time_s)

    def _result(self, outcome: Outcome) -> Result:
        own, at_s = self._trunk.outcome, self._trunk.stages_s[self._trial.stage]
        found = [each for each in outcome.violations if not _is_among(each, own.violations)]
        shown = [(row, fault, fault.showed_s) for row, fault in self._faults if fault.showed_s is not None]
        showed_s = min((each_s for *_, each_s in shown), default=at_s)
        usual = {(alarm.code, alarm.text) for alarm in own.alarms}
        alarms = [each for each in outcome.alarms if each.t_s >= showed_s - 0.1 and (each.code, each.text) not in usual]
        unnoticed = any(
            ROWS[row].way and not ROWS[row].unseen and not self._is_alarmed(fault, each_s, usual)
            for row, fault, each_s in shown
        )
        result = Result(
            self._trial,
            tuple(self._done),
            struck=self._has_struck(),
            unnoticed=unnoticed,
            reaction=_reaction(outcome, alarms),
            unsafe=tuple(each for each in found if each.check not in STUCK),
            stuck=tuple(each for each in found if each.check in STUCK),
            unavoidable=outcome.unavoidable,
            lost_s=outcome.sim_time_s - own.sim_time_s,
        )
        return replace(result, alarm=alarms[0], alarm_after_s=max(alarms[0].t_s - showed_s, 0.0)) if alarms else result

    def _is_alarmed(self, fault: Fault, showed_s: float, usual: set[tuple[str, str]]) -> bool:
        until_s, faults = (
            max(fault.end_s, showed_s + ALARM_WITHIN_S) + ALARM_WITHIN_S,
            [each for _, each in self._faults],
        )
        return any(
            fault.noticeable_from_s - 0.1 <= alarm.at_s <= until_s
            and (alarm.code, alarm.text) not in usual
            and tells_of(alarm, fault, faults)
            for alarm in (self._simulation.post.alarms if self._simulation else ())
        )


def _is_among(found: Violation, usual: Sequence[Violation]) -> bool:
    """What the work comes to with no failure is reported once, for the work itself."""
    return any(each.check is found.check and each.text == found.text for each in usual)


def _reaction(outcome: Outcome, alarms: Sequence[Alarm]) -> str:
    codes = {alarm.code for alarm in alarms}
    parts = [f"stopped for {outcome.stop_reasons[0]}"] if outcome.stop_reasons else []
    parts += ["closed the hump signal"] * ("hump-signal-closed" in codes) + ["held a cut back"] * ("hump-held" in codes)
    parts += ["turned a cut away"] * ("cut-diverted" in codes)
    return ", ".join(parts)
