"""The HDF5 store and what is read from it."""
