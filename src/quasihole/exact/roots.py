"""The root pattern: a fluid's state on the thinnest cylinder."""

from quasihole.exact.auxiliary_space import Cut, Subspace, root_pattern


def root_path(cut: Cut) -> tuple[list[int], Subspace]:
    """The root pattern after a bond, and its subspace on that bond.

    Jain's is the most even pattern, which keeps the charge as near to 0 as it can be.
    """
    state, cell = cut.state, cut.state.cell
    if state.model:
        pattern = root_pattern(cut)
        # The charge on a cell's bonds has the mean 0.
        moment = sum(n * (2 * (cell - 1 - j)) for j, n in enumerate(pattern))
        return pattern, (state.cluster * (cell - 1) - moment, 0)
    first = charge = (cut.charge + cell) % (2 * cell) - cell
    pattern = []
    for _ in range(cell):
        pattern.append(-((charge - 2 * state.cluster + cell) // (2 * cell)))
        charge += 2 * cell * pattern[-1] - 2 * state.cluster
    return pattern, (first, 0)
