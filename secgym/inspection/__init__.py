"""Looking into a user's code: what it reaches, a hash of that, and the state and randomness that it keeps."""
