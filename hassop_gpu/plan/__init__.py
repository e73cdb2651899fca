"""Deciding what will run. No other package chooses by a size, a density or the preset."""
