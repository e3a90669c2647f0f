"""The `uspt` command: thin wrappers over the steps."""
