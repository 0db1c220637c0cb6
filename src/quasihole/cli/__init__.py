"""Arguments in, tables and progress out. Knows no physics."""
