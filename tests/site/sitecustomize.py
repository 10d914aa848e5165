"""Every Python that a test starts collects garbage as the pmfit command does. Importing Prefect takes a third less."""

import atexit
import gc

gc.set_threshold(50_000)
atexit.register(gc.freeze)
