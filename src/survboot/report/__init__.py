"""The tables of `summarize`, `compare` and `subgroups`, and their methods paragraphs.

A report is made in four steps:

1. `options` checks the arguments, and `topics` chooses the rows.
2. `assembly` asks `survboot.intervals` for each row's numbers, and gathers them in `Contents`.
3. `layout` arranges those as lines of cells, with the title and the legend from `legend`.
4. `writers`, `latex_writer` and `word_writer` turn a layout into a format.

A subgroup analysis finds its numbers in `subgroup_effects`, lays them out in `subgroup_table`, and
shares the last step. `json_writer` and `methods` read the numbers without a layout.
"""
