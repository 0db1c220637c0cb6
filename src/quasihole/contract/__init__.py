"""Sweeps over chains. Knows no observable."""
