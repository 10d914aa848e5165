"""Writing an example without harming what is in its folder."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from pmfit.demo.airfield import write_airfield
from pmfit.demo.fleet import Example
from pmfit.demo.railway import write_railway
from pmfit.errors import InputError

_WRITERS = {"railway": write_railway, "airfield": write_airfield}


def write_example(name: str, folder: Path) -> Example:
    """Write the example's files, unless the folder has other content under their names."""
    with tempfile.TemporaryDirectory() as scratch:
        example = _WRITERS[name](Path(scratch))
        files = sorted(Path(scratch).iterdir())
        if folder.exists() and not folder.is_dir():
            raise InputError.of("demo_folder_is_file", folder=folder)
        taken = [file.name for file in files if _differs(folder / file.name, file)]
        if not (folder / example.project_file.name).exists():
            taken += [store.name for store in folder.glob("pmfit.duckdb")]
        if taken:
            raise InputError.of("demo_would_overwrite", folder=folder, names=taken)
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, folder / file.name)
    return replace(example, project_file=folder / example.project_file.name)


def _differs(existing: Path, new: Path) -> bool:
    return existing.exists() and existing.read_bytes() != new.read_bytes()
