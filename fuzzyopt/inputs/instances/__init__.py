"""Instance files: a model, its data and its marks."""
