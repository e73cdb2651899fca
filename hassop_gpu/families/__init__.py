"""Orders that go through families of jobs run by run. A run is a segment with the jobs of only one family.

The ants' steps cannot reorder runs of hundreds of jobs, so the host does. `detection` finds the families, `sequence`
chooses a sequence in which they may repeat, and `runs` builds and improves routes from whole runs.
"""
