"""Exact matrix product states for quantum Hall quasiholes."""
