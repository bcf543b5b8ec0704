"""The robust counterpart of a decision, its master problem and its separation."""
