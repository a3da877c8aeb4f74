"""Shows a sorting list as it was understood."""

from typing import Any

from yard.trains.model import SortingList


def summary_text(train: SortingList) -> str:
    lines = [f"{'cut':>4} {'track':>5} {'wagons':>6} {'axles':>5} {'mass, t':>8} {'length, m':>9}  last wagon    marks"]
    for cut in train.cuts:
        figures = f"{len(cut.wagons):>6} {cut.axles:>5} {cut.mass_t:>8.1f} {cut.length_m:>9.2f}"
        last = cut.wagons[-1].number or "-"
        lines.append(f"{cut.number:>4} {cut.track:>5} {figures}  {last:<12}  {' '.join(sorted(cut.marks))}".rstrip())
    lines.append(
        f"Cuts: {len(train.cuts)}. Wagons: {len(train.wagons)}. {train.mass_t:.1f} t, {train.length_m:.1f} m. "
        f"Cut {train.cuts[0].number} goes over the crest first."
    )
    return "\n".join(lines)


def summary_json(train: SortingList) -> dict[str, Any]:
    return {
        "name": train.name,
        "wagons": len(train.wagons),
        "mass_t": round(train.mass_t, 3),
        "length_m": round(train.length_m, 3),
        "cuts": [
            {
                "cut": cut.number,
                "track": cut.track,
                "wagons": [
                    {
                        "wagon": wagon.number,
                        "gross_t": wagon.mass_t,
                        "length_m": wagon.length_m,
                        "axles": wagon.axles,
                        "marks": sorted(wagon.marks),
                    }
                    for wagon in cut.wagons
                ],
            }
            for cut in train.cuts
        ],
        "notices": list(train.notices),
    }
