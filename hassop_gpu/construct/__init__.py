"""First orders, and putting missing jobs into an order."""
