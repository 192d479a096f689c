"""Layouts from a rough model of the wakes that needs only the wind rose, and costs no evaluation."""
