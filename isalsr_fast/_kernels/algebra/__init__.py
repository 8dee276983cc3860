"""The simplifier: reads a row into normal forms, and spells those as a row again."""
