"""Real matrix product states that conserve one additive label, and an operator's step on them.

An environment holds one *stack* for each subspace: the blocks of all the operator's channels, one
above the other. A step is then a few large matrix products, and nothing has to be planned.
"""
