"""Reliability indices of many design situations at once."""
