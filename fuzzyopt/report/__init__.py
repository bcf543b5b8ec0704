"""One document, written from the findings of a run, and its renderers: the terminal, the page and the workbook."""
