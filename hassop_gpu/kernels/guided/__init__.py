"""The default search: ants that leave the current order briefly, and a merge of what they find."""
