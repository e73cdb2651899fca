"""The host's side of HAS-SOP, for the presets `paper` and `colony`. The algorithm is in `kernels.paper`.

`kind` sets up a block, which `matrices` fills with costs and `weights` with η and τ. `search` plans its rounds.
"""
