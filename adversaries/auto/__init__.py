"""`auto`: a portfolio of the local searches, which shares the budget by what has been working."""
