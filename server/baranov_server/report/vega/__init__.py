"""Figures as Vega-Lite specs, and those specs as pictures.

Users' text enters a spec only as a title or as data, and so never as an expression.
"""
