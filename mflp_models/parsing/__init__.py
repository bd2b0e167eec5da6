"""Parsers, which turn files, frames and graphs into plain data and never import `Instance`.

`sources` turns any input into an `InputTable`, `columns` decides what each column means, and
`labelled` returns the checked numbers: the demand points, or further places that fit them.
"""
