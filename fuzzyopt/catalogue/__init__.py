"""Running a catalogue of parts: in parallel, one result file each, resumable."""
