"""Parsers, which turn files, frames and graphs into plain data and never import `Instance`.

`sources` turns any input into an `InputTable`, `columns` decides what each column means, and
`points` and `places` return the checked numbers: the demand, and further places that fit it.
`problem` joins those with tables of distances and networks.
"""
