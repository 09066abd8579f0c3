"""What a plan rests on: prices, forecasts, habits and later ceilings, put together as one problem.

May use `control`, but no solver.
"""
