"""The worksheet for runaway protection."""

from dataclasses import asdict

from yard.norms.runaway.protection import (
    TRAP_SWITCH,
    Site,
    check_site,
    choose_derailer,
    choose_device,
    decide,
)
from yard.norms.runaway.speeds import FORMULA_HOLDS_TO_MPS, LONGEST_ELEMENT_M, resistance_permille, run_away
from yard.norms.runaway.ways import Way
from yard.norms.worksheet import Given, Worksheet, aligned
from yard.units import kmh

_FORMULA = (
    "V_out = sqrt(V_in² + 0.0184·l·(fall − w + 0.04715·u²) + b²) − b,  u = wind − V_in / 2,  b = 0.4338e-3·l·u",
    "standing zone: w = 4.07 N/kN, wind 10.8 m/s;  elsewhere: w = 2.03 + 516 / R + ΣP / l, wind 12 m/s",
    "P = 20 (1/9 straight), 76 (1/9 diverging), 57 (1/6 symmetric), or else 12·Σangle + 20·count",
    f"from rest, with each row split into equal elements l of at most {LONGEST_ELEMENT_M:g} m",
)
_VERDICTS = {True: "holds", False: "FAILS", None: "not given"}


def runaway_sheet(way: Way, given: Given) -> Worksheet:
    site = Site(**given)
    runaway = run_away(way.reaches)
    decision = decide(way.reaches, runaway)
    end_mps = runaway.end_speed_mps
    if runaway.stopped_by_m is None:
        outcome = f"the wagons reach the fouling point at {end_mps:.2f} m/s ({kmh(end_mps):.1f} km/h)"
    else:
        outcome = f"the wagons stop within {runaway.stopped_by_m:g} m" if runaway.stopped_by_m else "no wagon starts"
    verdict = "Protection is needed" if decision.needed else "No protection is needed"
    by_rule = "." if decision.by_calculation else f" by clause {decision.clause}: {decision.reason}."
    sheet = Worksheet(f"{verdict}{by_rule} By calculation {outcome}.", _FORMULA, {}, notes=list(way.notices))
    sheet.enter_all(site, given)
    rows = [
        (
            number,
            f"{r.length_m:.6g}",
            f"{r.fall_permille:g}",
            "yes" * r.standing,
            f"{resistance_permille(r):.2f}",
            f"{v:.2f}",
        )
        for number, (r, v) in enumerate(zip(way.reaches, runaway.speeds_mps, strict=True), start=1)
    ]
    sheet.working += aligned([("", "length, m", "fall, ‰", "standing", "w, N/kN", "speed at end, m/s"), *rows])
    device = choose_device(end_mps, site) if decision.needed else None
    derailer = choose_derailer(end_mps, site) if decision.needed else None
    checks = [] if device is None else check_site(device, site)
    if device is not None:
        sheet.answer += f" Recommended: a {device}."
        sheet.working += ["", f"Site of the {device}:"]
        sheet.working += aligned([(check.clause, _VERDICTS[check.passed], check.demand) for check in checks])
    if device == TRAP_SWITCH and derailer and site.dead_end_m is None:
        sheet.answer += f" Only where there is no room for that (--dead-end-m): a {derailer}."
        others = [check for check in check_site(derailer, site) if check not in checks]
        sheet.working += ["", f"Site of the {derailer}:"]
        sheet.working += aligned([(check.clause, _VERDICTS[check.passed], check.demand) for check in others])
        checks += others
    sheet.passed = all(check.passed is not False for check in checks)
    if not sheet.passed:
        sheet.answer += " The site fails its check."
    if decision.needed:
        sheet.notes.append(f"Entry speeds are judged for a {site.turnout} turnout on {site.rail} rails.")
    if not decision.needed and end_mps > 0:
        sheet.notes.append("The clause lets the device be left out, but the calculation does not support doing so.")
    if max(step.speed_mps for step in runaway.steps) > FORMULA_HOLDS_TO_MPS:
        sheet.notes.append(f"Above {FORMULA_HOLDS_TO_MPS:g} m/s the formula overstates the speed.")
    sheet.results = {
        "speeds_mps": list(runaway.speeds_mps),
        "protection_needed": decision.needed,
        "clause": decision.clause,
        "stopped_by_m": runaway.stopped_by_m,
        "device": device,
        "derailer": derailer,
        "site_checks": [asdict(check) for check in checks],
        "rows": [asdict(reach) for reach in way.reaches],
    }
    return sheet
