"""The annealing search for a *stack*, which is many small problems of one size in one block.

The steps are those of `kernels.annealing`, but each ant is a colony of its own. Nobody shares its order, so it needs no
claims, and applies its own steps at once. `layout` has the memory, and `ant` has the round:

1. The ant spaces the labels of its order.
2. In each iteration it takes a turn, and then applies all the steps that it kept. It stops early at a counted limit.
3. Once all ants are done, each problem's best order is written into the summary.

`cpu_entry` and `cuda_entry` call those routines. The host's side of this is `hassop_gpu.searches.stack`.
"""
