"""The verbs (sweep, decide, evaluate, compromise) and their results."""
