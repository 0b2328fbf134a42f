"""`Magnets.operator`: the linear map from every body's or cell's M to a field, planned once from the geometry.

- linear_operator.py has the public class, which checks the arrays and is a SciPy `LinearOperator`.
- to_points.py and to_means.py are the two maps behind it. They store an `operators.hierarchical` matrix, and for an
  array of boxes use the convolution.
- regions.py offers the bodies and cells to that matrix as its elements, whatever their present M.
- region_fields.py and region_pairs.py compute its entries: one region's tensor at points, and over another region.
"""
