"""A section's settings for each group: `[SECTION.groups.NAME]` overrides them for a group key or an asset type."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pmfit.errors import did_you_mean
from pmfit.fitting.groups import Groups
from pmfit.models.hazard import Array
from pmfit.notices import Notice
from pmfit.present.wording import phrase


def layers(groups: Groups, section: Any) -> list[list[Any]]:
    """The settings that apply to each group, the strongest first: its key's, its asset type's, the section's."""
    return [
        [*(section.groups[name] for name in names if name in section.groups), section]
        for names in zip(groups.keys, groups.asset_type, strict=True)
    ]


def stated(settings: Sequence[object], name: str, otherwise: Any = np.nan) -> Any:
    """The first value stated for a key."""
    return next((value for layer in settings if (value := getattr(layer, name)) is not None), otherwise)


def setting(groups: Groups, section: Any, name: str) -> Array:
    """A number for each group; NaN where none is stated."""
    return np.array([stated(own, name) for own in layers(groups, section)], dtype=float)


def unmatched(groups: Groups, section: str, overrides: Mapping[str, object], topic: str | None = None) -> list[Notice]:
    """A warning for each name under `[SECTION.groups]` that is neither a group nor an asset type."""
    names = sorted({*groups.keys, *filter(None, groups.asset_type)})
    hints = {name: did_you_mean(name, names).strip() for name in overrides if name not in names}
    notices = (
        Notice.of("override_unmatched", section=section, name=name, hint=hint or phrase("there_are", names=names))
        for name, hint in hints.items()
    )
    return [replace(notice, topic=topic or section) for notice in notices]
