"""The upper bound that `--certify` proves. docs/certificate.md has the argument."""
