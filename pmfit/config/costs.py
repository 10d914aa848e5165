"""`[costs]`, `[policy]` and `[monitoring]`. In each, `groups.NAME` overrides it for a group key or an asset type."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pmfit.config.base import Duration, NonNegative, Positive, Section, Share

PRICED_PARTS = ("materials", "labour_per_hour", "downtime_per_hour")


class GroupCosts(Section):
    """`failure` is a failure's whole cost. Without it, the cost is built from its parts and the log's means."""

    planned: Positive | None = None
    failure: Positive | None = None
    materials: NonNegative | None = None
    labour_hours: NonNegative | None = None
    labour_per_hour: NonNegative | None = None
    downtime_hours: NonNegative | None = None
    downtime_per_hour: NonNegative | None = None
    weight: Positive | None = None

    @model_validator(mode="after")
    def _whole_or_parts(self) -> Self:
        parts = [name for name in PRICED_PARTS if getattr(self, name) is not None]
        if self.failure is not None and parts:
            raise ValueError(
                f"`failure` is a failure's whole cost, so `{parts[0]}` would not count. "
                "To add parts up, give the cost of the repair itself as `materials`."
            )
        return self


class Costs(GroupCosts):
    """`[costs]`."""

    groups: dict[str, GroupCosts] = {}  # noqa: RUF012


def _none_is_zero(value: Any) -> Any:
    return 0.0 if value == "none" else value


class GroupPolicy(Section):
    """Today's interval defaults to the one seen in the log; "none", or 0, says that assets run to failure."""

    current_interval: Annotated[Duration, BeforeValidator(_none_is_zero)] | None = None
    jobs: Literal["calendar", "condition"] | None = None
    """What prompts today's planned jobs. A log cannot tell irregular jobs from those prompted by condition."""


class Policy(GroupPolicy):
    """`[policy]`. With `discount_rate`, a fraction a year, the discounted optimum is given as well."""

    discount_rate: Annotated[float, Field(ge=0, lt=1)] | None = None
    max_step: Annotated[float, Field(gt=1)] = 1.5
    """How far one change may go, in multiples of the oldest age well observed."""
    certainty: Annotated[float, Field(ge=0.5, le=0.995)] = 0.95
    """The chance asked for that a change costs less than today's practice."""
    groups: dict[str, GroupPolicy] = {}  # noqa: RUF012


class GroupMonitoring(Section):
    """`warning_time` is how long a failure gives signs ahead; checks that are further apart miss some."""

    detection_share: Share
    warning_time: Annotated[Duration, Field(gt=0)] | None = None


class Monitoring(GroupMonitoring):
    """`[monitoring]`: condition monitoring catches a share of wear failures ahead."""

    groups: dict[str, GroupMonitoring] = {}  # noqa: RUF012
