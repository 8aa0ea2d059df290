"""The command line. Commands import the numerics when called, so that help is instant."""
