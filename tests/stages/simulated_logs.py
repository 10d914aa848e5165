from tests.fitting.simulated_logs import *  # noqa: F403
