"""Instances, tables and model files in; JSON, CSV and Excel out."""
