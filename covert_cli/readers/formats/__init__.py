"""From a file or an object to a `RawTable`, with one module for each format."""
