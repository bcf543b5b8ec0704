"""One table of suppliers, and ways to read it back."""

import openpyxl

import fuzzyopt as fo
from fuzzyopt.models.order_splitting import Supplier

CSV = 'name,rate,capacity\nMüller,"12, 15.5, 18, 19",8.5\n007,15 ± 2,\nNA,13,6\n'
CELLS = [["name", "rate", "capacity"], ["Müller", "12, 15.5, 18, 19", 8.5], ["007", "15 ± 2", None], ["NA", 13, 6]]
ROWS = [
    {"name": "Müller", "rate": fo.Trapezoidal(12, 15.5, 18, 19), "capacity": 8.5},
    {"name": "007", "rate": fo.Triangular(13, 15, 17)},
    {"name": "NA", "rate": 13, "capacity": 6},
]


def read(folder, content, **options):
    path = folder / "suppliers.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return fo.read_table(path, Supplier, **options)


def workbook(folder, rows, merged=(), formats=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, shown in dict(formats).items():
        book.active[cell].number_format = shown
    book.save(path := folder / "suppliers.xlsx")
    return path
