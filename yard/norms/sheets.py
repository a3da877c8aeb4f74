"""The worksheets for stopping and holding wagons. A typed value goes before one taken from the yard."""

from files.errors import InputError
from yard.descent import find_descents
from yard.graph import Graph
from yard.model import Track
from yard.norms.barrier import CUT_MASS, BarrierConditions, barrier_group, heaviest_cut_t
from yard.norms.longest_cut import LongestCutCase, longest_cut
from yard.norms.securing import HAND_BRAKED_AXLES_A_SHOE, LEVEL_PERMILLE, STRONG_WIND_MPS, SecuringCase, securing
from yard.norms.sites import BowlSite, axis_of
from yard.norms.skid import GUARD_SHOE_BEFORE_END_M, SkidCase, most_wagons_on_shoe, skid_m
from yard.norms.worksheet import Given, Worksheet, counted
from yard.trains.stock import CONVENTIONAL_LENGTH_M, USUAL_AXLES

OnTrack = tuple[Graph, Track] | None

_SKID_FORMULA = "skid = V² / (μ·g / (2·n) + 2·g'·(w0 + i + w_air) / 1000)"
_CONSTANTS = "with V in m/s, g = 9.81 and g' = 9.6 m/s²"
_WIND_SETTINGS = ("strong_wind_shoes", "storm_shoes")
_UNCONFIRMED_WIND = "The wind supplements are unconfirmed settings; check them against the station's own rules."


def skid_sheet(given: Given, place: OnTrack = None) -> Worksheet:
    case, from_yard = SkidCase(**given), {}
    if place and "rise_permille" not in given:
        rise = axis_of(*place).skid_rise_permille(case.wagons * CONVENTIONAL_LENGTH_M, case.allowed_skid_m)
        from_yard = {"rise_permille": rise}
        case = SkidCase(**given, rise_permille=rise)
    slide_m, most = skid_m(case), most_wagons_on_shoe(case)
    within = slide_m is not None and slide_m <= case.allowed_skid_m
    cut = f"A cut of {counted(case.wagons, 'wagon')}"
    if slide_m is None:
        answer = f"{cut} never stops on one shoe: the fall and the wind outweigh the friction."
    else:
        verdict = "within" if within else "more than"
        answer = f"{cut} skids {slide_m:.2f} m on the guard shoe, {verdict} the allowed {case.allowed_skid_m:g} m."
    results = {"skid_m": slide_m, "stops": slide_m is not None, "within_allowed": within, "most_wagons": most}
    sheet = Worksheet(answer, (_SKID_FORMULA, _CONSTANTS), results)
    sheet.enter_all(case, given, from_yard)
    sheet.working.append(f"Longest cut with a skid of at most L: {_limit(most)}.")
    if not within:
        sheet.notes.append("This cut may not be humped onto the empty track until a barrier group stands secured.")
    sheet.notes.append(f"The guard shoe lies at least {GUARD_SHOE_BEFORE_END_M:g} m before the useful length ends.")
    return sheet


def barrier_conditions(given: Given, place: OnTrack = None) -> BarrierConditions:
    return BarrierConditions(**_barrier_rise(given, place), **given)


def barrier_sheet(cut_mass_t: float, given: Given, place: OnTrack = None) -> Worksheet:
    conditions = barrier_conditions(given, place)
    group = barrier_group(cut_mass_t, conditions)
    formula = (
        "K = (m·V² − 0.002·m·g·i·S) / (2·g·P·S·(0.002·(w0 + i + w_air) + μ)) shoes",
        "wagons = K / 2, each rounded up; with V in m/s and g = 9.81 m/s²",
    )
    if group is None:
        answer = "The cut never stops: on this fall the barrier group itself slides on its shoes."
        sheet = Worksheet(answer, formula, {"shoes": None, "wagons": None, "stops": False})
    else:
        answer = f"The barrier group needs {counted(group.shoes, 'shoe')} and {counted(group.wagons, 'wagon')}."
        sheet = Worksheet(answer, formula, {"shoes": group.shoes, "wagons": group.wagons, "stops": True})
        sheet.working.append(f"K = {group.calculated:.3f} before rounding.")
        if group.calculated == 0:
            sheet.notes.append("The cut stops within the shift by itself, but a group that stands there needs a shoe.")
        if group.for_wind:
            sheet.working.append(f"The wind adds {counted(group.for_wind, 'shoe')}; the wagons have axles for all.")
            sheet.notes.append(_UNCONFIRMED_WIND)
    sheet.enter("cut_mass_t", cut_mass_t, CUT_MASS, "given")
    sheet.enter_all(conditions, given, _barrier_rise(given, place), skip=_unused_in(conditions.wind_mps))
    return sheet


def longest_cut_sheet(given: Given, place: OnTrack = None) -> Worksheet:
    from_yard, site = dict(_barrier_rise(given, place)), None
    if place:
        graph, track = place
        if track.number is None or track.kind != "bowl":
            raise InputError(f"--track: cuts are humped onto bowl tracks, and this is a {track.kind} track")
        site = BowlSite(find_descents(graph)[track.number])
        from_yard["useful_length_m"] = track.length_m
    case = LongestCutCase(**{**from_yard, **given}, count_guard_shoe="allowed_skid_m" in given)
    cut = longest_cut(case, site)
    if cut.wagons is None:
        answer = "Nothing here limits the cut: the rise stops one of any length."
    elif cut.wagons == 0:
        answer = f"No cut may be humped here: the {cut.limited_by} cannot stop one wagon."
    else:
        answer = f"The longest cut is {counted(cut.wagons, 'wagon')}, set by the {cut.limited_by}."
    results = {"wagons": cut.wagons, "limited_by": cut.limited_by, "limits": cut.limits}
    formula: list[str] = []
    sheet = Worksheet(answer, formula, results | {"stays_as_barrier": cut.stays_as_barrier})
    sheet.working += [f"By the {name}: {_limit(limit)}." for name, limit in cut.limits.items()]
    skip = _unused_in(case.wind_mps)
    if case.shoes is None:
        skip += ("shift_m", "axle_load_t", "resistance_permille", "wind_mps", *_WIND_SETTINGS)
        sheet.notes.append("No --shoes given, so only a guard shoe lies on the track.")
    else:
        formula.append("barrier group: n ≤ 2·g·K·P·S·(0.002·(w0 + i + w_air) + μ) / (m·(V² − 0.002·g·i·S))")
        formula.append("  which the source rounds to n ≤ K·P·S·(0.04·i + 3.37) / (m·(V² − 0.02·i·S))")
        if (mass_t := heaviest_cut_t(case.shoes, case)) is not None:
            sheet.working.append(f"The barrier group stops up to {mass_t:.0f} t.")
    if "guard shoe" in cut.limits:
        formula.append(f"guard shoe: the largest n with L ≥ {_SKID_FORMULA}, where w0 = 0.5")
    else:
        skip += ("allowed_skid_m",)
        sheet.notes.append("The cut meets the barrier group, not the guard shoe; --allowed-skid-m adds that limit.")
    if "retarders" not in cut.limits:
        sheet.notes.append("The retarders' power is not checked; give --track, or --retarder-wagons.")
    if cut.stays_as_barrier is None:
        skip += ("allowance_wagons",)
    else:
        formula.append("stays behind = useful length / 14 m − train − allowance")
        sheet.working.append(f"Room to stay behind as the next barrier group: {_limit(cut.stays_as_barrier)}.")
    formula.append(_CONSTANTS)
    if case.wind_mps > STRONG_WIND_MPS:
        sheet.notes.append(f"The wind's shoes are taken off K first. {_UNCONFIRMED_WIND}")
    sheet.enter_all(case, given, from_yard, skip)
    return sheet


def securing_sheet(given: Given, place: OnTrack = None) -> Worksheet:
    from_yard = {}
    if "fall_permille" not in given:
        if place is None:
            raise InputError("give --fall-permille, or a --track to take it from")
        axles = SecuringCase(**given, fall_permille=0).axles
        length_m = axles / USUAL_AXLES * CONVENTIONAL_LENGTH_M
        from_yard["fall_permille"] = axis_of(*place).steepest_mean_permille(length_m)
    case = SecuringCase(**{**from_yard, **given})
    norm = securing(case)
    level = case.fall_permille <= LEVEL_PERMILLE
    sides = [f"{norm.lower_side} on each side" if level else f"{norm.lower_side} on the lower side"]
    sides += [f"{norm.upper_side} on the upper side"] if norm.upper_side and not level else []
    sides += [f"{norm.for_wind} more against the wind"] if norm.for_wind else []
    formula = (
        f"up to {LEVEL_PERMILLE:g} ‰: one shoe on each side",
        "steeper: K = n·(k·i + 1) / 200, times the factor for oily rails, rounded up",
        "wind: its supplement × n / 200, rounded up",
    )
    results = {"shoes": norm.shoes, "lower_side": norm.lower_side, "upper_side": norm.upper_side}
    answer = f"The group needs {counted(norm.shoes, 'shoe')}: {', '.join(sides)}."
    sheet = Worksheet(answer, formula, results | {"for_wind": norm.for_wind, "coefficients_confirmed": False})
    skip = (*_unused_in(case.wind_mps), "light_coefficient" if case.under_loaded else "loaded_coefficient")
    sheet.enter_all(case, given, from_yard, skip if case.oily_rails else (*skip, "oily_factor"))
    if not level:
        sheet.working.append(f"K = {norm.calculated:.3f} before the factor and rounding.")
    if norm.shoes > case.axles:
        sheet.passed = False
        sheet.answer += f" It has only {case.axles} axles, so shoes alone cannot secure it."
    sheet.notes += [
        "The coefficients and the wind supplements are unconfirmed: no source for them was seen. They are settings; "
        "check them against the station's own rules.",
        f"{HAND_BRAKED_AXLES_A_SHOE} hand-braked axles may stand in for one shoe.",
    ]
    return sheet


def _barrier_rise(given: Given, place: OnTrack) -> dict[str, float]:
    return {"rise_permille": axis_of(*place).barrier_rise_permille()} if place and "rise_permille" not in given else {}


def _unused_in(wind_mps: float) -> tuple[str, ...]:
    return _WIND_SETTINGS if wind_mps <= STRONG_WIND_MPS else ()


def _limit(wagons: int | None) -> str:
    return "no limit" if wagons is None else counted(wagons, "wagon")
