"""A stored matrix of the field between many elements, for thousands of products with it and with its transpose.

An *element* is a point, or a body or cell that has one magnetization. The entry for two elements is the field H of the
column's element, per unit of its M, at the row's point or integrated over the row's volume. It is split in two:

    matrix = blocks between leaves that are near each other + the multipole method for all other pairs.

Unlike multipole/, which takes the closed forms again for every set of strengths, this keeps every number that depends
on the geometry alone. A product is then a few passes over memory, and exactly linear.

- elements.py says what is needed of the elements, sorts them into a tree, and pairs the clusters of two trees.
- blocks.py has the sparse matrix of dense blocks in which everything is stored.
- far_field.py has the multipole part, and finds how close two clusters may be for a given `tol`.
- matrix.py joins the two parts.
"""
