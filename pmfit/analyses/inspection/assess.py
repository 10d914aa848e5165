"""A diagnosis and a decision for each inspected element, and how often to check."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pmfit.analyses.inspection.periods import Period, best_periods
from pmfit.analyses.inspection.priors import priors_of
from pmfit.analyses.inspection.records import Elements, Inspections, latest_records, no_inspections
from pmfit.analyses.inspection.repairs import Repairs, repair_list
from pmfit.analyses.inspection.rule import Bands, Rule, bands_of, diagnostic_of, least_risk_rule
from pmfit.analyses.lives import FittedFleet, Unavailable
from pmfit.config.inspection import Inspection
from pmfit.notices import Notice


@dataclass(frozen=True)
class InspectionAnalysis:
    """With no `losses` in the settings there are periods alone."""

    periods: Sequence[Period]
    notices: tuple[Notice, ...]
    records: Inspections | None
    elements: Elements
    budget: float | None
    rule: Rule | None = None
    bands: Bands | None = None
    repairs: Repairs | None = None


def assess_inspections(settings: Inspection, fleet: FittedFleet, records: Inspections | None) -> InspectionAnalysis:
    """`records` are those of `[inspection.records]`, if there is such a table."""
    read, (periods, about_periods) = records or no_inspections(), best_periods(settings, fleet)
    elements = latest_records(read, settings, fleet)
    found = InspectionAnalysis(periods, tuple(about_periods), records, elements, settings.budget)
    if settings.losses is None:
        return found
    try:
        diagnostic = diagnostic_of(settings, read.records)
        priors = priors_of(elements.age_days, settings, read.records, fleet)
    except Unavailable as gap:
        warning = Notice.of("inspection_no_decisions", reason=gap.reason)
        return replace(found, rule=Rule(gap.status, gap.reason), notices=(*read.notices, warning, *about_periods))
    repairs = repair_list(elements, priors, diagnostic, settings.budget)
    return replace(
        found,
        rule=least_risk_rule(diagnostic, priors),
        bands=bands_of(diagnostic, priors.typical),
        repairs=repairs,
        notices=(*read.notices, *priors.notices, *repairs.notices, *about_periods),
    )
