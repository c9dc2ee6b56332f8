"""The one judge of whether a reading is plausible. It asks of what comes out, whatever file went in."""
