"""The simulator of plants that use `features.OPERATIONS`. It adds to the plain one, which thus keeps its speed."""
