"""What every method takes and gives, and the call into the compiled library."""

# Here, since the command line lists them without loading the compiled library.
METHODS = ("auto", "splitting", "kernel", "sos")
UNDEFINED = ("error", "exclude")
