"""Telegrams as they are while humping. Variants 0 to 7 have one size, and differ in every part as a fleet's do."""

from link.telegrams import model


def humping_order(variant: int = 0) -> model.Order:
    behind = model.Limit(12.3 + variant, model.LimitKind.REAR)
    ahead = model.Limit(1500.7 + variant, model.LimitKind.SIGNAL, 33)
    return model.Order(
        yard_check=51234,
        job=model.Job.HUMP,
        job_id=7,
        zone=model.Zone(120, 1, (0, 1, 0, 0, variant), behind, ahead),
        limit_mps=4.0,
        set_speed_mps=1.4,
        steps=(model.SpeedStep(600.0 + variant, 1.9),),
        aspect=model.HumpAspect.GREEN,
        consist=model.Consist(5, 60, 50 + variant, 3500.0, 750.0, ahead=True),
        hints=model.Hints(((12 + variant, 1), (30, 0)), (4, 5)),
    )


def humping_report(variant: int = 0) -> model.Report:
    return model.Report(
        yard_check=51234,
        mode=model.Mode.DRIVERLESS,
        phase=model.Phase.HUMP,
        position=model.Position(120, 55.5 + variant, 1.2, certain=True, facing=1),
        speed_mps=1.4,
        standstill=False,
        set_speed_mps=1.4,
        permitted_mps=4.0,
        job_id=7,
        job_done=False,
    )
