"""The model of a problem, in the user's terms and in the solver's.

A reader or the `Problem` constructor fills in the `arguments`. The `builder` checks them, and makes an `instance`,
which holds costs and constraints by index, and `labels`, which translate between indices and the user's names. The
`presolve` reduces that instance to the one that is searched. A `problem` holds these parts and checks orders against
them.

What users call a job's *ways* are its *modes* in the code.
"""
