"""The paper's matrix product state, uncompressed. Read it beside the paper."""
