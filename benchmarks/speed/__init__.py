"""fuzzyopt against hand-written loops and other releases, and its growth with the number of suppliers."""

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
