"""An instance's key `workbook`: each of a model's tables from the sheet that is named after it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError
from fuzzyopt.inputs.names import is_named
from fuzzyopt.inputs.scripts import model_files
from fuzzyopt.inputs.tables import xlsx
from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.modelling.cells import shown

KEY = "workbook"


def sheets_for(path: Path, fields: Mapping[str, Field]) -> dict[str, str]:
    """The title of each table's sheet, which may be in the singular. Empty for a file that is no workbook."""
    titles = xlsx.sheets(path)
    return {key: title for key in fields for title in titles if fields[key].has_rows and is_named(title, key)}


def spread(given: Mapping[str, Any], fields: Mapping[str, Field], folder: Path) -> dict[str, Any]:
    """The keys, with the workbook's tables in place of the workbook. A table that it lacks is None, and one that is
    given by itself wins."""
    if KEY not in given or KEY in fields or not any(field.has_rows for field in fields.values()):
        return dict(given)
    if not isinstance(given[KEY], (str, os.PathLike)):
        raise InputError(f"'{KEY}' must be the path of an xlsx file, not {shown(given[KEY])}.")
    path = model_files.locate(os.fspath(given[KEY]), folder).absolute()
    tables: dict[str, Any] = {key: path if field.required else None for key, field in fields.items() if field.has_rows}
    tables |= {key: {"file": path, "sheet": title} for key, title in sheets_for(path, fields).items()}
    return tables | {key: value for key, value in given.items() if key != KEY}
