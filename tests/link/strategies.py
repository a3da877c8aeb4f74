"""Any telegram that the layout allows, drawn from the layout itself so that a new field is covered at once."""

from hypothesis import strategies as st

from link.telegrams import wire


def values(field):
    match field:
        case wire.Record():
            return st.builds(field.model, **{name: values(inner) for name, inner in field.fields.items()})
        case wire.Integer():
            return st.integers(field.lowest, field.highest)
        case wire.Quantity():
            return values(field.steps).map(lambda steps: steps / field.steps_per_unit)
        case wire.Choice():
            return st.sampled_from(list(field.members.values()))
        case wire.Flag():
            return st.booleans()
        case wire.Steady():
            return values(field.field)
        case wire.Maybe():
            return st.none() | values(field.field)
        case wire.Series():
            return st.lists(values(field.item), max_size=3).map(tuple)
        case wire.Pair():
            return st.tuples(values(field.first), values(field.second))
