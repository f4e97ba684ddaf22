"""Whether a schedule was made for an instance, and which part of it belongs to which scenario."""

from collections.abc import Iterator

from ucbench.display.table import counted
from ucbench.errors import InputError
from ucbench.problem.instance import Instance
from ucbench.problem.schedule import Schedule


def check_shapes(instance: Instance, schedule: Schedule) -> None:
    """Refuse a schedule that was made for an instance of another size."""
    if schedule.commitment.shape != instance.shape:
        raise InputError(
            f"the schedule has shape {schedule.commitment.shape}, but {instance.name} has "
            f"{instance.n_units} units and {instance.n_periods} periods"
        )
    if schedule.n_scenarios != instance.n_scenarios:
        raise InputError(
            f"the schedule has output for {counted(schedule.n_scenarios, 'scenario')}, but "
            f"{instance.name} has {instance.n_scenarios}: give its commitment alone, to have that "
            "dispatched"
        )
    count = 0 if instance.grid is None else len(instance.grid.flexible)
    if schedule.injection is not None and schedule.injection.shape[-2] != count:
        has = "no grid" if instance.grid is None else f"{count}, shedding included"
        raise InputError(
            f"the schedule has {schedule.injection.shape[-2]} injections, but {instance.name} "
            f"has {has}"
        )
    if schedule.charge is not None and schedule.charge.shape[-2] != len(instance.stores):
        raise InputError(
            f"the schedule has {counted(schedule.charge.shape[-2], 'store')}, but {instance.name} "
            f"has {len(instance.stores)}"
        )


def by_scenario(instance: Instance, schedule: Schedule) -> Iterator[tuple[Instance, Schedule]]:
    """Each scenario, with its part of the schedule."""
    return ((each, schedule.scenario(s)) for s, each in enumerate(instance.scenarios))
