"""Small tables written to files, and what reading them gives and says."""

import csv
import warnings

import openpyxl

import fuzzyopt as fo
from fuzzyopt.inputs.instances.loading import read_instance
from fuzzyopt.models.order_allocation_data import Offer
from fuzzyopt.models.order_splitting import Supplier


def told(work):
    """What some work returns, and the text of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = work()
    return result, "\n".join(str(each.message) for each in caught if each.category is fo.FuzzyOptWarning)


def saved(path, rows, dress=lambda sheet: None, delimiter=","):
    """`rows` is CSV text, or lists of cells."""
    if isinstance(rows, str):
        path.write_text(rows, encoding="utf-8")
    elif path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        dress(book.active)
        book.save(path)
    else:
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(rows)
    return path


def column(source, key, folder=None):
    """One key of a table of suppliers or offers, from a file or from CSV text; and the warnings."""
    path = saved(folder / "table.csv", source) if folder else source
    rows, said = told(lambda: fo.read_table(path, Offer if key in ("supplier", "defect_rate") else Supplier))
    return [row.get(key) for row in rows], said


def tender(folder, model="order_allocation", parameters=(), **tables):
    """The data of an instance whose tables are CSV text, and the warnings."""
    files = {key: saved(folder / f"{key}.csv", text) for key, text in tables.items()}
    return told(lambda: read_instance({"model": model, "parameters": dict(parameters), **files}).data)
