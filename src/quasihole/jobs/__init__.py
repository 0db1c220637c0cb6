"""The commands as data: shared by the command line and by studies. Knows no terminal."""
