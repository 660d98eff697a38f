# Only compiled code can call this module's functions.
