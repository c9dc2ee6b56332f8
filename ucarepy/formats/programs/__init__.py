"""The text formats of other programs: MARK's .inp, the headed format and BIOMECO."""
