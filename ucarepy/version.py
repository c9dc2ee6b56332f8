"""The release, and the versions of what users store with it."""

VERSION = "0.2.0"
JSON_SCHEMA = 1
