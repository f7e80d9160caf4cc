"""The classes that the results of techniques are built on."""
