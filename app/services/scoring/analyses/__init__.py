"""What an evaluation shows beside its ranking."""
