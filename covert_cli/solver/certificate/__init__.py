"""The upper bound that `--certify` proves. docs/internals/certificate.md has the argument."""
