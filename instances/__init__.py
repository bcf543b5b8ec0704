"""The papers' data, their printed tables, and extensions."""
