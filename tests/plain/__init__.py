"""A slow, plain second implementation of the models, written from the manual. It imports nothing of ucarepy.

`study` holds a record for each animal, `transforms` edits those, and `rates` turns coefficients into rates.
Each family of models has a file that sums over every hidden path of one animal: `cjs`, `multistate`,
`huggins`, `recovery`. A new family needs such a file, with `probability`, `places` and `sample_size`.
`popan` also counts the animals never caught, so it works on a group at a time.

`combinations/` draws studies and options at random, and holds a report against this reference.
"""
