"""The figures. Only `canvas` imports matplotlib when it is loaded."""
