"""Several goals and soft constraints, traded against one another."""
