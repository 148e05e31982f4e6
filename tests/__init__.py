import os

# Each core already runs a test of its own, and idle BLAS threads would spin against it.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")
