"""What every part builds on: errors, ragged and text columns, seeds, threads and saved files."""
