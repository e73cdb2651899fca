"""Carrying out a plan for one problem."""
