"""The five components of the fit of the JMV model."""
