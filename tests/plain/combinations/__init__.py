"""Random combinations of data, transforms and models (`draws`), and the check of a report (`checks`)."""
