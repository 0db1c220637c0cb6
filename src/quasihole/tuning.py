"""The numerical choices, each with its unit and its reason. ℓ is the magnetic length.

Defaults, the grids of results and limits on users' input stand beside the code that they define.
The cost model's coefficients are in `accuracy/cost.py`.
"""

# Resolution

SMALL_DROPLET = 14
"""Electrons. Up to this many, each bond is compressed for the block at hand, since so few reach
other states than the bulk's."""
LOOSEST_CUTOFF = 1e-7
"""Schmidt weight. The largest cutoff that is chosen for the user: the coarser runs, at a hundred
times that, still hold the state."""
SINGLE_CUTOFF = 1e-10
"""Schmidt weight. From this cutoff up, compression costs a hundred times more accuracy than single
precision does."""
THIN_SPACING = 0.5
"""ℓ. From this spacing of the orbitals on, one orbital damps by more decades than 32 bits hold."""
SINGLE_NOISE, DOUBLE_NOISE = 1e-6, 1e-13
"""Relative. The rounding error that a sweep was seen to gather in 32 and in 64 bits."""

# Errors

LEVEL_SAFETY, CLOSE_SAFETY = 2.8, 3.5
"""Factors on the series over the levels, and on a close pair's, so that 99 errors in 100 cover the
truth. `accuracy/truncation.py` has the further margins."""
RATE_MARGIN = 0.2
"""What is added to each measured or counted ratio of two levels' differences."""
USUAL_RATE = 0.3
"""Ratio of one level's difference to the one before, where none can be measured."""
SLOWEST_RATE, VISIBLE = 0.8, 1e-2
"""That ratio, and a difference relative to the value. Above both, a field is not converging yet."""
CUTOFF_SHARE = 0.12
"""Of the difference that a hundred times the cutoff makes. An error in √cutoff would be 0.11."""
LOST_WEIGHT = 1e4
"""Cutoffs. The most that the discarded states together were seen to move a decay length or the
cosine between two blocks, where the cutoff's difference did not show it."""
LOST_AMPLITUDE = 5.0
"""√cutoff. The most that the discarded states together were seen to add to a long hop, or to
move a fast mode by."""
HOP_SAFETY = 10.0
"""Factor on the counted amplitude of the levels that a hop reaches and a run leaves out. With 3, a
ground state's pair hoppings at the levels 3 and 4 are not covered."""
SOLVER_SHARE = 1e-2
"""Of a resolution's tolerance: the fixed points' relative error, which must not lead any other."""
ENTRY_SHARE = 0.15
"""Of an array's largest error: the least for an entry, whose differences can vanish by chance."""
ADVISED_ERROR, LEVEL_GAIN = 0.1, 28.0
"""An error, and ℓ. A dry run expects that error of a spin at the advised level, and that each
further level divides it by exp(LEVEL_GAIN/L)."""
SLOWEST_DECAY = 4.0
"""ℓ. The longest decay length, in the perimeter, of a single sector's distance from the plane."""

# The way to the plane. Λ = √(2π(kM + r)) ℓ is the spacing of the state's clusters.

FIRST_PERIMETER = 2.5
"""Λ. The narrowest cylinder on which the sector mean approaches the plane as a damped wave."""
PERIMETER_STRIDE = 0.355
"""Λ. From one cylinder to the next: half of that wave, so that they lie on alternate sides."""
PERIMETER_RATE = 0.3
"""Ratio of one such difference to the one before it, which is about the same in every state."""
PERIMETER_SHARE = 0.7
"""Ratio of the distance that is left to the last difference. It is 0.23 for a pure wave, and the
rest is a margin for a second one."""
DRIFT_RATE = 0.45
"""Ratio of two such differences in one direction, from which a user's field counts as drifting. One
orbital's occupation beside a quasihole has 0.8."""
SLOPE_ERROR = 0.07
"""A guess at an extensive measurement's distance from the plane, on the second cylinder. Without it
a dry run falls shorter still of the entropies of Laughlin's 1/2 and 1/4, and Moore-Read's 1."""
FIRST_LEVEL = 8
"""The lowest level on the way. A narrow cylinder is cheap, and its bosons and entropies need it."""
ANYON_LEVELS, LEVELS_PER_WEIGHT, LEVELS_PER_MOMENTUM = 1.0, 2.0, 0.4
"""Levels. What any anyon adds, and what each unit of its extra conformal weight and of a molecule's
angular momentum does. Without them, Laughlin's 1e repeats its last cylinder."""
PLANE_CUTOFF, CUTOFF_POWER = 1e-9, 1.5
"""Schmidt weight, and a power. The largest cutoff on the way, for which the coarser runs stay
within the loosest. Below the default tolerance it falls as that power of the tolerance."""
LOOSE_TOLERANCE = 3.0
"""Default tolerances. From here on, the wider errors of two runs usually suffice."""
CYLINDER_SHARE = 0.3
"""Of the tolerance: what the level may take, which leaves room for the cutoff and the perimeter."""
FURTHER_CHANCE = 0.4
"""The share of jobs that take one cylinder more than expected: its weight in a dry run's time."""
CLOSEST_NORM = 1.25
"""ℓ/√q, for the charge q. The closest pair whose norm enters an exchange phase. A closer one
converges only as a power of the level."""

# The CFT

HALF_BRAID_LEVELS = 9
"""Levels in a four-point series. In the nome each gains a factor of twenty, which leaves 1e-11."""

# The compressed basis. It only points at the right states, so these change the cutoff's error.

WIDENING = 1e-2
"""Weight of the environment after a quasihole, beside the ground state's. Less would hide its
states below the cutoff, and more would crowd out the ground state's."""
DECADES_PER_WEIGHT = 0.6
"""How much further a wall's basis goes below the cutoff, for each unit of its extra weight. Without
it, three Laughlin anyons at M = 6 are 4e-3 off at the cutoff 1e-9."""
SOURCE_STATES = 200
"""Schmidt states of the ground state that a quasihole is applied to: nearly all of its weight."""
SPREAD = 1e-3
"""Of each subspace's weight: the part that is spread evenly, for the states that those omit."""
FULL_LEVELS = 2
"""Levels that are kept whole. On a thin cylinder a quasihole can raise them from no weight."""
FACTOR_ROWS, FACTOR_SLACK = 40, 1e5
"""States, and a ratio. A step may drop (states/FACTOR_ROWS)³ times the cutoff from a subspace, up
to FACTOR_SLACK times. The larger it is, the less its left and right states overlap, and the less
Schmidt weight is really lost."""
SETTLING_LENGTHS = (2.5, 2.5, 4.0, 8.0)
"""ℓ. The distance iterated at the top level, two levels below it, and so on. Low levels are cheap,
and hold the slowest modes."""

# Solvers

KRYLOV_SIZES = (30, 40, 60, 100, 150, 150)
"""Vectors in each attempt of Arnoldi's iteration. Most need under 30, and a retry gets more."""
TRANSFER_STRIDE = 1.2
"""ℓ. The least length of one application of a transfer matrix. A longer one needs fewer vectors."""
SURVEY_TOLERANCE = 1e-4
"""Relative. For transfer modes that are only surveyed, and not quoted as a correlation length."""
PATIENCE = 2
"""Attempts in a row that may fail to lower an error. One may fail because not every level helps."""

# Densities

ORBITAL_RADIUS = 6.0
"""ℓ. Beyond this distance an orbital's amplitude is below 2e-8."""
RIPPLE = 3.0
"""ℓ. Over half a wave of the ripples around a quasihole, so that no node passes for their end."""
QUASIHOLE_RANGE = 150.0
"""ℓ. No quasihole is felt beyond this distance: it is thirty of the longest decay lengths."""
WAVE_EDGE = 12.0
"""ℓ. The edge of the window under which a wall's density wave is summed. The form factor then feels
that wave only within 0.5/ℓ of its wave number."""
PERIODIC_SHARE = 3e-5
"""Of the least Schmidt value kept. Occupations are followed until they repeat that closely, since
the spin weighs their tail by the distance squared."""
CORE_CHANGE = 1e-5
"""Occupation. A larger change from cell to cell belongs to a quasihole's core, not to its tail."""

# Braids

BRAID_STEP_LENGTH = 1.35
"""ℓ. The longest default step of an exchange that leaves the coarse sampling's overlaps usable."""
STEP_SAFETY = 2.0
"""Factor on the first term that the extrapolation in the step leaves out, for all later ones."""

# Energies

INFRARED = 1e-12
"""1/ℓ. The smallest q in an integral of V(q). Coulomb's 1/q then loses no more than to rounding."""
FUNCTION_NOISE = 1e-9
"""Relative. Differences in a user's V(q) or U(x, y) up to this size are taken for its rounding."""
FELT_Q = 15.0
"""1/ℓ. No orbital up to the Landau level 5 feels a shorter wave of a potential, to 1e-16."""
POTENTIAL_STEP = 0.025
"""ℓ. The spacing of the samples of U(x, y): a quarter of the least height of an impurity."""
SAMPLED_PERIODS = 8
"""Periods of U(x, y) that are sampled in y, on each side of a quasihole, to find its images."""
ENERGY_CORE, RIPPLE_DECADE = 9.25, 0.75
"""ℓ, and ℓ for each orbital of the unit cell. An energy's window reaches past the outermost
quasiholes by the first, and by the second for each decade of the cutoff below 1e-6. Without that,
Laughlin's quasihole at 1/4 is 4e-5 off at any tolerance."""
EDGE_SMOOTHNESS = 7.0
"""The width of that window's edge, times the wave number of the root pattern. Then 5e-6 of a thin
cylinder's density wave leaks through."""
RESOLVED_MOTION = 36.0
"""k²/2Q, for a molecule's charge Q. Here its δρ(k) has the factor e⁻¹⁸ from the centre of mass.
Beyond, only noise is left for the polynomials of a moving one to magnify."""
FIT_STARTS = (4.0, 3.0, 5.0)
"""ℓ. Where a splitting's fit starts, and two other starts for its error. Nearer cores overlap."""

# Relaxed states

LANCZOS_STEPS = 3
"""Products with H in one update. More gain nothing, since the rest of the chain lags behind."""
UPDATE_ENVIRONMENTS, ALLOCATOR_SLACK, TENSOR_COPIES = 6, 1.5, 6
"""A sweep's memory: the environments that an update takes besides those held, a factor for what
the allocator keeps of freed ones, and the copies of its tensors on their way to the cache."""
SKETCH_SHARE = 0.2
"""Of a subspace's size: the random sums in its expansion. More act like a finer cutoff."""
APPROACH_LENGTH = 24.0
"""ℓ. Of fluid on each side of a stage's first cell. With half that, 2/5 takes twice the sweeps."""
STAGE_LENGTHS = 18.0, 100.0
"""ℓ. The least and the most that a stage's sweeps add. A term acts only once the bonds on both
sides have grown along its whole span: with 10, bosons at the perimeter 6 stay 3e-5 too high."""
SETTLED, SETTLED_SHARE = 3.0, 0.05
"""√cutoff, and a share of the stage's whole way. The sweeps end when a cell moves the Schmidt
values by less than either, which is far less than the next cutoff will."""
UNLIKE_CELLS = 0.1
"""If the last cell still moves the Schmidt values by so much, the state has another period."""
OPERATOR_CUT, OPERATOR_GATE = 0.6, 4.0
"""√cutoff, and ℓ. The relative size of the terms that the sweeps leave out, and the distance of the
gates that end a long tail. Both cost far less than the cutoff does."""
GATE_SHARE = 1 / 3
"""Of the perimeter: those gates' distance on a wide cylinder. If they stayed, Coulomb's gap at 1/3
would never get an error below 1.5e-4. At a half, an anyon's images move its spin by 0.01."""
START_CUTOFF = 1e-6
"""Schmidt weight. That of the model state which the stages start from."""
FIRST_STAGE, DEFAULT_STAGE, DEFAULT_BOND = 1e-4, 1e-7, 1500
"""The cutoff of the first stage, and by default of the last. That is a decade or two larger if its
bond dimension should pass the third, since 5/2 at the perimeter 22 would take many minutes."""
SMALLEST_STAGE = 1e-13
"""The smallest cutoff. The eigenvalues of a density matrix resolve no less."""
LEAST_STAGE_ERROR = 5.0
"""Cutoffs. On a thin cylinder two stages can keep the very same states, and differ by nothing."""
FLUID_PERIMETER = 3.5
"""Λ. Only a wider cylinder ends the way to the plane by showing no fluid. 7/3 shows none at 3.2."""
STAGE_RATE, STAGE_SAFETY, ARRAY_SAFETY = (0.25, 0.6), 2.0, 3.0
"""The least and the most ratio of one decade's difference to the one before, and a factor on their
series. An array takes a larger one, which the structure factor needs."""
FIRST_ORDER_RATE = 0.36
"""The least such ratio for a field that is no energy, and so moves with the Schmidt values.
With 0.25, bosons' entropies and fidelities miss after a decade that happens to change little."""
SWEEP_SAFETY, OPERATOR_SHARE = 1.0, 0.15
"""Factors on what the second half of the sweeps has changed, and on what a rough operator does."""
DIVERGING, LONGEST_MEASURED = 1.4, 30.0
"""A ratio, and ℓ. A correlation length above half the perimeter that grows by more in one stage
belongs to no fluid: half a lowest Landau level has 1.5, and 5/2 has 1.3.
Past the second, correlations cannot be summed."""

# A relaxed state's anyons

FIRST_LANCZOS_STEPS, WINDOW_LANCZOS_STEPS = 24, 2
"""Products with H in a window's first update, which starts at random, and in the others. With
three, a sweep at 5/2 gains a tenth more and takes a third longer."""
ANYON_STAGE, LONGEST_ANYON_STAGE = 18.0, 80.0
"""Correlation lengths, and ℓ. The least that a stage adds for anyons, up to the second.
After a usual stage the window's fluid still relaxes, which lowers the gap at 5/2 by 2e-3."""
WINDOW, WINDOW_DECADE = 1.6, 0.5
"""Λ. A window's half-width at the cutoff 1e-5, and what each further decade adds. With 0.3, the
spin at 1/3 jumps by 0.01 between the finest stages."""
WINDOW_TAIL, LONGEST_TAIL = 4.0, 3.5
"""Correlation lengths, and Λ. A window also reaches the first, up to the second, which an energy's
window still holds. Without that, the quasihole's spin at 7/3 is −0.45, and with it 0.3."""
WIDENINGS = 0.3, 0.7, 1.0
"""Of that half-width: how far the first sweeps go. Short ones settle the core cheaply."""
WINDOW_SHARE = 0.5
"""Of what the last widening has changed: what all further ones may."""
TRUE_REACH = 1.7
"""How much further an energy's window reaches than for a model's anyon, whose ripples end sooner.
With 1, the gap at 1/3 is 7e-5 off, and its coarser runs five times that."""
TRUE_PERIMETER_RATE = 0.7
"""The `PERIMETER_RATE` of a true anyon, whose wave is out of step with the cylinders. With the
model's, the quasielectron's spin at 1/3 misses by twice its error."""
MISFIT_SPIN = 0.15
"""An anyon whose spin is further off is larger than its cylinder. That at 2/5 is 0.1 off at the
perimeter 14, where the gap is right to 3%."""
LOOSEST_ANYON_CUTOFF = 1e-6
"""On the way to the plane. A larger one is no quicker, and its coarser runs hold no anyon."""
SETTLED_GAIN, MOST_WINDOW_ROUNDS = 3.0, 3
"""Cutoffs for each state of a bond, in the operator's unit, and a count. Sweeps end when one
changes the energy by less, which is a twentieth of the cutoff's error, or after so many rounds."""

# Speed and memory. These change the order of sums and pivots. That moves a result by rounding, and
# through the states at the very edge of the cutoff by a small part of its error.

SHARED_FLOPS = 2e7
"""Operations. A task with fewer gains less from another thread than the two lose in queueing."""
BRIEF_FLOPS = 3e6
"""Operations. With fewer, a list of products is over before another thread has woken."""
ENTRY_FLOPS = 1000
"""Operations. About what a step takes for each entry of a large environment."""
PRODUCT_FLOPS = 2e3
"""Operations. They take as long as beginning a product does."""
GATHER_FLOPS = 40
"""Operations. They take as long as gathering or copying one entry of a stack does."""
EIGENVECTOR_FLOPS = 60
"""Operations. They take as long as a small matrix's eigenvectors do, per cube of its size."""
SPARE_ENVIRONMENT_BYTES = 1.5e7
"""For each side of a window. The walls at 1/3 then compute no environment twice."""
MOST_PIECES = 48
"""Of one stage of a step. That is enough to keep sixteen threads busy until its end."""
SHORT_SUM, LONG_ROW, TINY_PRODUCT = 32, 32, 150
"""Terms, columns, and multiplications. Our own loop is quicker than BLAS for a product with up to
the first and at least the second, as beside a pinned quasihole, or with up to the third."""
FEW_ENTRIES, STEP_ENTRIES = 100_000, 4_000_000
"""Entries of all an operator's channels. With fewer than the first, a step is one list in double
precision. With more than the second, it is taken in parts."""
LONG_JOB = 1.5
"""Seconds. A shorter job wins back neither the compiling of its loop nor the start of threads."""
KEPT_PLANS = 1024
"""Lists of a step's products that are kept. A sweep comes back to a few hundred in every cell."""
DENSE_BELOW = 600**2
"""Entries. A vertex's submatrix with fewer is quicker to apply whole than factor by factor."""
PANEL = 192
"""Columns that a vertex takes at once, so that its intermediates stay in the processor's cache."""
JOINED_MODES = {1: (1, 2, 3), 2: (2,)}
"""k → the boson's modes that join a vertex's neutral factor. Equal factors are quickest."""
SPARE_BYTES = 3e8
"""Bytes that may be spent on keeping what could be computed again."""
