"""Search spaces: the instances that an adversary may propose, described once for all adversaries.

Adversaries handle an instance as a draft: a row of numbers (cells) for each item, and the cells that all items share.

- `space` has `Draft` and the interface, and `columns` says what a cell may hold.
- `table` is the space that a problem describes, with `values` for its objective and `families` for its parametric
  instances. `neighbourhood` is the space around a user's own instance.
- `assumed_table` and `assumed_neighbourhood` are those two under assumptions. They narrow each key to its `domains`,
  and move each draft by a `projection`.
- `edits` changes given cells of a draft. `mutation` changes it at random, by the operators of `cell_mutations` and
  `row_mutations` and the numbers of `prior`. These are compiled, and work on the flat arrays of `draft_arrays`.
- `buffer` lets a problem score such arrays without building instances.
"""
