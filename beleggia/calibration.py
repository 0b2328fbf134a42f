"""The tuned numbers of the cost models and of the error rules, each with its reason.

A cost only chooses between methods that all meet the tolerance, so a wrong one loses time and no digits.
`python benchmarks/calibrate_costs.py` measures each again.

An error rule turns a worst-case bound or a crude estimate into a realistic one. `python benchmarks/calibrate_errors.py`
shows how much of the tolerance the true error takes under each rule, and how much under a looser one.

Costs are counted in *terms*. One term is the closed form of one face or one edge at one point.
"""

# ---------------------------------------------------------------------------------------------------------------------
# Seconds, on two cores of a processor with AVX2. Only their ratios matter in the choice of a method. The operators get
# the first five as `backend.costs()`.

SECONDS_PER_TERM = {"cpu": 1.8e-9, "numpy": 6e-8}
# One face or edge of Komrska's sum at one wave vector, over a term. It needs a sine in place of a logarithm.
WAVE_TERM_OVER_TERM = 0.8
# The six inverse FFTs of a tensor field, for each point of their box.
SECONDS_PER_FFT_POINT = 3.2e-8
# One operation of a large matrix product.
SECONDS_PER_FLOP = 2.5e-11
# A non-uniform FFT: to plan it, for each mode, and for each quadrature node.
NUFFT_SECONDS = (0.03, 2e-7, 5e-7)
# Deciding in NumPy whether a grid point lies close to a curved surface.
SECONDS_PER_BLUR_TEST = 1.5e-7
# Counting the pairs of a body's voxels by FFT: to start, and for each voxel of its box.
VOXEL_PAIR_SECONDS = (0.02, 1.5e-6)
# The multipole method's trees and lists are made on the processor, so on a GPU each of its terms costs at least this.
LEAST_SECONDS_PER_MULTIPOLE_TERM = 5e-10

# ---------------------------------------------------------------------------------------------------------------------
# Costs in terms.

# The direct sum's work at a point besides its terms: placing the point and storing the result.
DIRECT_TERMS_PER_POINT = 16
# The closed forms of curved bodies at one point. A slanted side of a profile needs a quadrature over rings.
ELLIPSOID_TERMS = 30
UPRIGHT_WALL_TERMS = 30
SLANTED_SIDE_TERMS = 400
# The multipole method at order 12 with one density: to start, for each source item, and for each target point.
MULTIPOLE_TERMS_TO_START = 2e6
MULTIPOLE_TERMS_PER_ITEM = 500
MULTIPOLE_TERMS_PER_POINT = 1500
# Targets that are clear of the sources have no direct pairs and need low orders, so they cost this share.
CLEAR_TARGETS_SHARE = 0.5
# The whole Fourier method, roughly: for each grid point and for each face. These only decide whether to use a GPU.
FOURIER_TERMS_PER_POINT = 100
FOURIER_TERMS_PER_ITEM = 6e4
# The near-surface correction of a face or edge at a point within its reach.
NEAR_SURFACE_TERMS = 3
# The sums over one mode in the Fourier quadrature of the demagnetizing factors, in points of the six FFTs.
SPECTRAL_MOMENT_FFT_POINTS = 1.5
# The Python overhead of one round of adaptive quadrature.
TERMS_PER_QUADRATURE_ROUND = 5e5

# ---------------------------------------------------------------------------------------------------------------------
# Error rules of the multipole method (operators/multipole/ and integrals/pairs/).

# Each pair of clusters is held to this share of the error allowed at a point. A point sees hundreds of pairs, but each
# bound is for the worst placing of charges of one sign, and the errors have either sign. So the total is no bound.
PAIR_ERROR_SHARE = 0.12
# The same share for pairs of whole bodies, at tol = 1e-3. A body's charges lie deep within its sphere, which the bound
# ignores more and more at high orders, so the share grows as tol to the power of minus this exponent, up to 1.
BODY_PAIR_ERROR_SHARE = 0.15
BODY_PAIR_ERROR_EXPONENT = 0.27
# The mean of the multipole error over many quadrature nodes, as a share of the error allowed at each. The same share
# is booked for a body's distant pairs; see integrals/pairs/loads.py.
MEAN_MULTIPOLE_ERROR_SHARE = 0.1
# The same in the energy of cells. The weights of neighbouring edges have opposite signs, so a smooth error cancels.
MULTIPOLE_ERROR_SHARE_OF_CELLS = 0.005

# A stored matrix first tries the opening at which (opening)^(order - 2) is this times `tol`. Points lie on the skin of
# their clusters, and regions mostly within. It then measures its error and narrows the opening as needed, so a wrong
# value loses time and no digits.
OPENING_POWER_IN_REGIONS = 130
OPENING_POWER_AT_POINTS = 4
# Each near pair of tetrahedra is held to this share of `tol`. A cell has some hundreds of them, but the error of most
# is far below its estimate, which is for the worst direction of every edge. The errors add up most in a regular mesh
# with a uniform M, where they reach a third of `tol`.
TETRAHEDRON_PAIR_SHARE = 0.1

# ---------------------------------------------------------------------------------------------------------------------
# Error rules of adaptive quadrature. It measures the error of a Gauss rule, but returns Kronrod's better sum.
# Each discount says how many times better that sum is taken to be. The factors, which report their error, take none.

# On a body whose bounding sphere meets no other's, so that the integrand is smooth. Bodies that may touch take none:
# a contact puts a kink anywhere inside an edge or a patch, and across it the two rules are about equally good.
KRONROD_DISCOUNT_WHEN_APART = 10
# On the walls of cells, whose only kinks are on their own edges.
KRONROD_DISCOUNT_ON_WALLS = 60
# On the edges of cells, whose only kinks are at their own ends. Their rule is of a lower order, so it earns less.
KRONROD_DISCOUNT_ON_CELL_EDGES = 10

# ---------------------------------------------------------------------------------------------------------------------
# Error rules of the Fourier method (operators/fourier/), each as a multiple of tol.

# The window's value at its cutoff. Flat faces would allow ten times more; but a sphere focuses the ripple of the cutoff
# at its centre, and layers two grid steps apart resonate with it.
WINDOW_EDGE_OVER_TOL = 1.0
# The bound on the Gauss rule of a triangle. It holds for the worst wave on the longest side, and few modes come near.
GAUSS_RULE_OVER_TOL = 4
# The accuracy asked of the non-uniform FFT.
NUFFT_ERROR_OVER_TOL = 0.4
# The window's edge in the quadrature of the factors. The extrapolation multiplies errors by about 100, and the
# spectrum at the cutoff is about 1/100 of the whole.
SPECTRAL_WINDOW_OVER_TOL = 0.2

# ---------------------------------------------------------------------------------------------------------------------
# Error rules of soft bodies, in which M = χ H (soft/). Their error is extrapolated from the changes between levels of
# refinement.

# The extrapolated error is multiplied by this, since the rate of convergence is only known roughly.
REFINEMENT_SAFETY = 1.5
# Two levels can agree by chance, so the change before the last counts too, as if errors fell with this power of the
# level. No body has been seen to converge faster for long.
FASTEST_CONVERGENCE_ORDER = 10.0
# Each χ answers for this share of the largest relative change among all χ, since its own may pass through zero.
SHARED_CHANGE_AMONG_CHI = 0.2
