"""HAS-SOP as Gambardella and Dorigo published it."""
