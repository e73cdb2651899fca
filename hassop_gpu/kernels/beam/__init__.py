"""The beam search: one pass of a given width, layer by layer. `passes` joins the phases of a layer."""
