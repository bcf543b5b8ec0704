"""The sections of a report. Each function yields a title and then its blocks; contents.py lists them."""
