"""`[plan]` and `[spares]`. In each, `groups.NAME` overrides it for a group key or an asset type."""

from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from pmfit.config.base import Duration, NonNegative, Positive, Section, Share
from pmfit.config.classes import RAILWAY_CLASSES, CriticalityClass, normal_label

Probability = Annotated[float, Field(gt=0, lt=1)]
Period = Annotated[Duration, Field(gt=0)]
Label = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value)]


class ClassSettings(Section):
    """`[plan.classes.N]`. What is left out keeps the railway paper's value."""

    labels: tuple[Label, ...] | None = None
    reliability_floor: Annotated[float, Field(ge=0, lt=1)] | None = None
    restore_within_hours: Positive | None = None
    monitoring_period_days: Positive | None = None


class GroupPlan(Section):
    criticality: Annotated[int, Field(ge=1, le=len(RAILWAY_CLASSES))] | None = None
    """The class, in place of the register's."""
    availability: Probability | None = None
    service_hours: NonNegative | None = None
    """Crew hours of one planned job, without travel."""


class Plan(GroupPlan):
    """`[plan]`."""

    mission_hours: Positive = 24.0
    system_reliability: Probability | None = None
    budget_per_year: Positive | None = None
    crew_hours_per_year: Positive | None = None
    travel_hours: NonNegative = 0.0
    """One way."""
    trip_cost: NonNegative = 0.0
    """Of one planned trip to a site, on top of its jobs."""
    with_monitoring: bool = True
    classes: dict[str, ClassSettings] = {}  # noqa: RUF012
    groups: dict[str, GroupPlan] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.crew_hours_per_year is not None and self.service_hours is None:
            raise ValueError("`crew_hours_per_year` needs `service_hours`, the crew hours of one planned job.")
        owners: dict[str, str] = {}
        for name, settings in self.classes.items():
            if name not in map(str, RAILWAY_CLASSES):
                raise ValueError(
                    f"there is no class {name!r}: the classes are 1 (the most critical), 2 and 3. "
                    f'To give one the register\'s name, write labels = ["{name}"] under [plan.classes.1], say.'
                )
            for label in settings.labels or ():
                if owners.setdefault(normal_label(label), name) != name:
                    raise ValueError(f"the label {label!r} is in two classes. Keep it in one.")
        return self

    def criticality_classes(self) -> dict[int, CriticalityClass]:
        stated: dict[int, dict[str, Any]] = {
            int(name): settings.model_dump(exclude_none=True) for name, settings in self.classes.items()
        }
        return {number: replace(default, **stated.get(number, {})) for number, default in RAILWAY_CLASSES.items()}


class GroupSpares(Section):
    lead_time: Period | None = None
    service_level: Probability | None = None
    per_failure: Share | None = None
    """The share of failures that take a spare."""
    per_planned_job: Share | None = None


class Spares(Section):
    """`[spares]`."""

    lead_time: Period
    service_level: Probability = 0.95
    per_failure: Share = 1.0
    per_planned_job: Share = 0.0
    groups: dict[str, GroupSpares] = {}  # noqa: RUF012
