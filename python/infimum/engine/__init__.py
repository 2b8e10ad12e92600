"""What every method takes and gives, and the call into the compiled library."""
