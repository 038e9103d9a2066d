"""The decision variables: the paths, the powers, the TDMA shares and those of a `System`."""
