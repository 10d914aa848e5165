"""What a model declares of itself. Code outside a model's own module asks this, and never tests its name."""

from dataclasses import dataclass

from pmfit.models.hazard import Hazard


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    hazard: type[Hazard]

    constant: bool = False
    """The hazard is the same at every age and on every day."""
    weibull_wear: bool = False
    """`shape` and `scale` are those of a Weibull wear term, so a shape above 1 is wear-out, and one can be stated."""
    any_censoring: bool = False
    """A life distribution: it needs only ages, and takes failures known only to lie between two."""
    ageless: bool = False
    """It can be fitted to a fleet's process, where there are no ages."""
    needs_calendar: bool = False
    takes_covariates: bool = False
    needs_covariates: bool = False
    takes_usage: bool = False
    proportional: bool = False
    """The season and covariates multiply the hazard; otherwise they add to it."""
    special_case_of: str | None = None
    """The wider model, whose fit says how uncertain this one's restriction is."""

    @property
    def name(self) -> str:
        return self.hazard.model
