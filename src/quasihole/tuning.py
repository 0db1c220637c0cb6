"""x"""

KEPT_DROPLETS = 16
"""Small droplets whose compressed form stays in memory."""
