from pmfit.models.effects import *  # noqa: F403
