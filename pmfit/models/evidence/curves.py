from pmfit.models.curves import *  # noqa: F403
