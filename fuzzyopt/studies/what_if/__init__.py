"""The questions that follow a decision, each answered by deciding again on a changed copy of the model."""
