"""The layouts of tables: wide, long and RMark's, and the rule that tells them apart."""
