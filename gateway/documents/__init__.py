"""Documents for people: a head, tables and totals, as PDF, CSV or XLSX.

`formats` is the way in. It loads ReportLab and openpyxl on first use. Writing blocks, so keep it off the event loop.
"""
