"""A copy of the store's views in PostgreSQL or a folder of Parquet files, replaced whole or not at all."""

import logging
from functools import partial

from pmfit.config import Project
from pmfit.errors import PmfitError
from pmfit.mirror.folder import mirror_to_folder
from pmfit.mirror.postgres import mirror_to_postgres

logger = logging.getLogger(__name__)


def mirror(project: Project) -> None:
    """Bring each mirror of `[storage.mirror]` up to the store. One that fails does not hold back the other."""
    if (settings := project.storage.mirror) is None:
        return
    logger.info("Mirroring the views")
    jobs = [partial(mirror_to_folder, project.store, settings.folder, settings.history)] if settings.folder else []
    jobs += [partial(mirror_to_postgres, project.store, settings)] if settings.url else []
    faults = []
    for job in jobs:
        try:
            job()
        except PmfitError as error:
            faults.append(error)
    for also in faults[1:]:
        logger.warning("%s", also)
    if faults:
        raise faults[0]
