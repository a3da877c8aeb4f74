from sim.live.session import SHORT_RUN, with_small_yard


def short_run(folder, *, wagons=5, mode="driverless", **more):
    """A short train that stands near the crest of a small yard."""
    changes = {
        "trains": (SHORT_RUN.trains[0].model_copy(update={"wagons": wagons}),),
        "locomotives": (SHORT_RUN.locomotives[0].model_copy(update={"mode": mode}),),
    }
    return with_small_yard(SHORT_RUN.model_copy(update=changes | more), folder)
