"""Remakes the network in `uspt_gui/core/localization/blur`. It is not installed with the product."""
