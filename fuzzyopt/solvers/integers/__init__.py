"""Methods that choose the integers."""
