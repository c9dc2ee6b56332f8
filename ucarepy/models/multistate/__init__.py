"""Multistate models: Arnason-Schwarz and JMV, with transients, a trap response and memory."""
