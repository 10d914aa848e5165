from tests.policy.stated_fleets import *  # noqa: F403
