"""The adapter for 802.11ad radios run by the Linux driver wil6210. See docs/hardware.md."""
