"""A problem in the user's terms: names, rules, and costs as a matrix or as points."""
