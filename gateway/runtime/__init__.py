"""The control loop and what runs beside it. `gateway` is the one place that joins the parts.

May use every room but `web`.
"""
