"""The machine: threads, memory, progress, files and the cache. Knows no physics."""
