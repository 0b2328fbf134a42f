"""Readers of files that hold a magnetization.

A format's `parse` takes the file's bytes and the user's `Choices`, and gives a `Stored`: the file's own numbers, in its
own units. `amperes` takes those to one M for each cell, `cells` takes the cells to boxes or tetrahedra, and
`quantities` judges whether the vectors are a magnetization at all.
"""
