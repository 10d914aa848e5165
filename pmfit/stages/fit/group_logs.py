from pmfit.fitting.group_logs import *  # noqa: F403
