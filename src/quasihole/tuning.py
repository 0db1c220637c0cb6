"""The numerical choices, in one place. Lengths are in magnetic lengths.

Limits on users' input stand beside the checks that enforce them.
"""

# Resolution

SMALL_DROPLET = 14
"""Up to this many electrons, each bond is compressed for the block at hand."""
LOOSEST_CUTOFF = 1e-7
"""The largest default cutoff of any measurement."""
SINGLE_CUTOFF = 1e-10
"""The least cutoff whose error is a hundred times that of single precision."""
THIN_SPACING = 0.5
"""The orbitals' spacing from which a quasihole's factors are too large for that precision."""
ROUNDING = 1e-15
"""The relative size below which an eigenvalue is noise."""
LARGEST_DAMPING = 300
"""The logarithm of the strongest damping by one orbital that floats can carry."""

# Errors

TAIL_SAFETY = 28.0, 10.5
"""Over the level: the factor on the levels' tail, in the bulk and with quasiholes or an edge."""
FIRST_STAIR_SAFETY = 3.5
"""Its further factor while the lower runs hold little more than the root pattern."""
LONG_STAIR_POWER = 1.5
"""The power of k − 2 in a further factor for the bulk from Z₄ on, whose stairs are longer."""
PAIR_SAFETY, LONE_SAFETY = 1.9, 1.8
"""The factors on the series between two quasiholes, and on a field that is one number."""
FASTEST_RATE, UNSEEN_RATE = 0.02, 0.3
"""The least ratio of steps that is believed, and the one taken if all steps are noise."""
LOOKAHEAD = 6
"""The further levels whose weight is counted."""
CUTOFF_SHARE = 0.09
"""The cutoff's error, over the step that a hundred times the cutoff makes."""
SOLVER_SHARE = 1e-2
"""The fixed points' relative error, over a resolution's precision."""
SINGLE_NOISE, DOUBLE_NOISE = 1e-6, 1e-13
"""The rounding that a sweep gathers in each precision."""
ENTRY_SHARE = 0.15
"""The least error of an array's entry, over the largest."""
SLOWEST_RATE, VISIBLE = 0.8, 1e-2
"""A ratio of steps, and a relative step, from which a field counts as not converging."""
SLOWEST_DECAY = 4.0
"""The length in the perimeter over which a single sector approaches the plane, at the slowest."""

# The plane. Lengths here are in units of √(2π(kM + r)), the spacing of the state's clusters.

PLANE_TOLERANCE, PLANE_ENERGY_TOLERANCE = 1e-3, 1e-4
"""The defaults."""
ENTROPY_TOLERANCES = {1: 2e-3, 2: 1e-2, 3: 3e-2}
"""Those of the topological entropy, by k. It is a small difference, and settles later."""
FIRST_PERIMETER = 2.5
"""The narrowest cylinder."""
PERIMETER_STRIDE = 0.355
"""From one cylinder to the next: half a wave of the sector mean's approach to the plane."""
FIRST_LEVEL, LEVEL_POWER = 8.0, 1.5
"""The first cylinder's level, and the power of the perimeter by which it grows at a fixed error."""
PERIMETER_RATE = 0.3
"""The ratio of one step to the one before it."""
PERIMETER_SHARE = 0.7
"""What is left after a step, over that step."""
PLANE_CUTOFF = 1e-9
"""The first cutoff."""
CLOSEST_NORM = 1.25
"""The closest pair whose norm enters an exchange phase, in the quasihole's own magnetic length."""
CYLINDER_SHARE = 0.3
"""The part of the tolerance that the level, and the cutoff, are each chosen to take."""
PATIENT_SECONDS = 900
"""Unless the user gives a tolerance, no cylinder is begun that would take longer."""

# The CFT

HALF_BRAID_LEVELS = 9
"""The levels in a four-point series. In the nome, each gains a factor of twenty near u = −1."""

# The compressed basis

WIDENING = 1e-2
"""The weight of an excited environment beside the ground state's."""
SOURCE_STATES = 200
"""How many of the ground state's leading states a quasihole is applied to."""
SEED_CUTOFF = 1e-7
"""The cutoff at which those states are found."""
FACTOR_ROWS, FACTOR_SLACK = 40, 1e5
"""A step may drop (rows/FACTOR_ROWS)³ times the cutoff from a subspace, up to FACTOR_SLACK times.

That weight is a product of two traces. The larger a subspace, the further it is above the Schmidt
weight that is lost, because its left and right states overlap less.
"""
SPREAD = 1e-3
"""The part of each subspace's weight that is spread evenly over its states."""
FULL_LEVELS = 2
"""Levels kept whole. On a thin cylinder a quasihole can raise any of them from no weight at all."""
SETTLING_LENGTHS = (2.5, 2.5, 4.0, 8.0)
"""The distance iterated at the top level, two levels below it, and so on."""

# Solvers and sweeps

KRYLOV_SIZES = (30, 40, 60, 100, 150, 150)
"""Each retry starts from the best vector so far, in a larger space."""
TRANSFER_STRIDE = 1.2
"""The least length of one application of a transfer matrix. Longer ones need less Krylov space."""
ROUGH_TOLERANCE = 1e-4
"""For modes that are surveyed, not quoted as a correlation length."""
SETTLE_EVERY = 16
"""Orbitals between checks whether a dense environment has decayed to a band."""
LONGEST_GAP = 20_000
"""Orbitals within which pair correlations must have decayed."""
PATIENCE = 2
"""Runs in a row that may fail to lower an error before a tolerance is given up."""
LARGEST_JUMP = 3
"""The most levels added at once. It never passes the first that would do by more than two."""
SMALLEST_CUTOFF = 1e-18
"""The lowest that a tolerance takes the cutoff."""

# Densities

ORBITAL_RADIUS = 6.0
"""An orbital's amplitude is below 2e-8 beyond this distance."""
STRING_INSET = 2.5
"""Products of two different orbitals are that much narrower still."""
WINDOW = 18.0
"""The half-width of the window for charge and spin in a droplet."""
WINDOW_EDGE = 2.5
"""The width of its edge."""
RIPPLE = 3.0
"""More than half a wave of the ripples around a quasihole."""
PERIODIC_SHARE = 1e-4
"""Occupations are followed until they repeat to this times the smallest Schmidt value kept."""
CORE_CHANGE = 1e-5
"""A change from cell to cell that is larger than any where the sums stop."""
QUASIHOLE_RANGE = 150.0
"""No quasihole is felt beyond this distance."""
WAVE_SHARE = 0.1
"""How much of a radius the density wave may make up without a warning."""
SEAM = 1.0
"""The width over which one period of a pair's density gives way to the next."""
PLANE_MAP_POINTS = 400
"""The most points along a side of a map on the plane."""
MAP_STEP = 0.2
"""The spacing of a map's points."""
MAP_COLUMNS = 1500
"""The most points along x."""
PROFILE_STEP = 0.02
"""The spacing of a profile's points."""

# Blocks and braids

FAR_FROM_ORTHOGONAL = 0.3
"""The least eigenvalue of the blocks' cosines that raises no warning."""
DEPENDENT = 1e-9
"""The one below which the blocks are refused."""
BRAID_STEP_LENGTH = 1.35
"""The longest default step of an exchange."""
LEAST_BRAID_STEPS = 15
"""The fewest steps that it takes by default."""
STEP_SAFETY = 2.0
"""The factor on the first term that the extrapolation in the step leaves out."""
LEAST_OVERLAP = 0.2
"""The smallest overlap across a step that still has a usable phase."""

# Energies

INFRARED = 1e-12
"""The smallest q in an integral of V(q)."""
NOISE_LIMIT = 1e-10
"""The relative rounding noise up to which a user's V(q) is taken as it is."""
POTENTIAL_SAMPLES = 512
"""Samples of U(x, y) around the cylinder."""
POTENTIAL_STEP = 0.025
"""Their spacing along it."""
SURVEY_STEP = 0.25
"""The spacing of the samples that tell a periodic U(x, y) from a localized one."""
PERIODS = 8
"""How many periods they reach past each quasihole."""
NEGLIGIBLE_POTENTIAL = 1e-9
"""The relative difference up to which two periods count as equal."""
FORM_REACH = 30.0
"""How far a form factor's charge reaches, for the integrals over it."""
ENERGY_MARGIN = 16.0
"""How far past the outermost quasiholes the infinite cylinder's interaction is kept whole."""
FIT_STARTS = (4.0, 3.0, 5.0)
"""Where a splitting's fit starts, and two other starts for its error. Closer in, cores overlap."""
PAIR_EXTENT = 2.5
"""qd²/4 of the pair whose turns give two anyons' levels: about its mean angular momentum."""
LEAST_FIT_POINTS = 8
"""The fewest separations that such a fit needs."""

# Speed and memory. These change no result

THREADED_ABOVE = 60_000
"""The entries in an environment from which threads pay."""
THREADED_OVERHEAD = 0.4
"""The interpreter's share of a job from which threads only queue for it."""
SMALL_MATRIX = 10_000
"""The entries below which a call's overhead matters more than a copy."""
SMALL_PANEL = 700
"""The entries up to which it matters more than multiplying some zeros."""
STORED_BYTES = 1e8
"""Environments beyond this size are computed twice, not kept."""
KEPT_FIELD_BYTES = 3e8
"""So are quasiholes' matrices, cut to a resolution, beyond this size together."""
LARGE_FIELD_BYTES = 1.5e7
"""From this size of one such matrix, the uncompressed operators are not kept either."""
UNCOLLECTED_FIELD_BYTES = 3e5
"""A bulk takes up to a hundred times that matrix. Smaller ones share one garbage collection, which
in a notebook takes longer than computing them."""
DENSE_BELOW = 600**2
"""Entries. A matrix this small is quicker to apply whole than factor by factor."""
JOINED_MODES = {1: (1, 2, 3), 2: (2,)}
"""k → the boson's modes that give a vertex two factors of about one size, near level 20."""
PANEL = 192
"""Columns applied at once, so that the intermediate arrays stay in the processor's cache."""
INTERPRETER_BYTES = 70e6
"""For the cost model: the memory of a process that has done nothing."""
FLOPS = 60e9
"""The rate that sweeps reach."""
SECONDS_PER_PRODUCT = 12e-6
"""The interpreter's time for one small product."""
WITH_ERRORS = 1.6
"""The coarser resolutions add this much to the time of a sweep."""
CHECKPOINT_SECONDS = 60
"""The most work on a basis that is lost when a job is killed."""
KEPT_DROPLETS = 16
"""Small droplets whose compressed form stays in memory."""
