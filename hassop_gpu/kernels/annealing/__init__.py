"""The default search: colonies of ants that each change their colony's order a little, and a merge of the changes."""
