"""Offline pools of sites: who delivers what part of a request for flexibility."""
