"""The release, and the versions of what users store with it."""

VERSION = "0.1.0"
JSON_SCHEMA = 1
