"""Files of named arrays: `npz`, `matlab` and `hdf5`. `contents` finds the data among them."""
