"""The screening and the comparison of models for studies with dead recoveries."""
