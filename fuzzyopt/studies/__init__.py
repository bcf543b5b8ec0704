"""Studies of an instance: closed forms, sensitivity tables, and the papers' printed figures."""
