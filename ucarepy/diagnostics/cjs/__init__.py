"""The four components of the fit of φ(t)p(t)."""
