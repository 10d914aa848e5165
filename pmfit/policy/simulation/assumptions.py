"""What a simulation takes for granted."""

import numpy as np

from pmfit.config import Project
from pmfit.config.simulation import Simulation
from pmfit.policy.decision import Decision
from pmfit.policy.simulation.model import FAULTY_JOB_DAYS, NIGHT_HOURS
from pmfit.policy.simulation.site import Setup
from pmfit.present.wording import Phrase, phrase


def assumptions(project: Project, decision: Decision, setup: Setup, settings: Simulation) -> dict[str, list[Phrase]]:
    """A few sentences on each topic."""
    fleet, site = decision.fleet, setup.site
    unfitted = [fleet.keys[place] for place in setup.places if not fleet.fits.has_model[place]]
    chosen = settings.site is not None or setup.n_sites == 1
    stock = "stock_by_service_level" if settings.spares_in_stock is None else "stock_stated"
    codes: dict[str, list[object]] = {
        "site": [
            "whole_fleet" if setup.name is None else "one_site" if chosen else "median_site",
            "from_todays_ages" if site.never_renewed.any() else "from_long_run_ages",
        ],
        "hazards": ["hazards", unfitted and "logged_rates"],
        "strategies": [
            "strategies",
            not np.isnan(setup.strategies["optimised"][1].visit_period_days).all() and "shared_visits",
            "monitoring" if "monitored" in setup.strategies else "no_monitoring",
        ],
        "crews": [
            "crews" if settings.crews else "free_crews",
            "travel" if setup.effects.travel_hours else "no_travel",
            not site.service_hours.any() and "instant_jobs",
        ],
        "repairs": [
            "repairs_by_downtime" if settings.repair_hours is None else "repairs_stated",
            settings.night_slowdown > 1 and "night",
            settings.bad_weather_share and "weather",
        ],
        "spares": ["no_spares" if project.spares is None else stock],
        "faulty_jobs": ["faulty_jobs" if settings.faulty_job_share else "no_faulty_jobs"],
    }
    values = settings.model_dump() | {
        "site": setup.name,
        "n_sites": setup.n_sites,
        "unfitted": unfitted,
        "trips_per_job": fleet.trips_per_job,
        "travel_hours": setup.effects.travel_hours,
        "night": NIGHT_HOURS,
        "faulty_percent": settings.faulty_job_share * 100,
        "faulty_days": FAULTY_JOB_DAYS,
    }
    return {topic: [phrase(f"simulated_{code}", **values) for code in own if code] for topic, own in codes.items()}
