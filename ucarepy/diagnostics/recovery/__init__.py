"""Tests of fit for dead recoveries, alone or with live recaptures, that need no fitted model."""
