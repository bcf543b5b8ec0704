"""Tables from CSV, TSV and xlsx files or DataFrames."""
