"""What each command does: it runs tests and models, and decides."""
