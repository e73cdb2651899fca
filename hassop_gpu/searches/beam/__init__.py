"""The beam search, which finds orders where rules are dense, and gives proofs."""
