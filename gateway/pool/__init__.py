"""No I/O: requests and grants between gateways that share a transformer.

May use `ports`, `values` and `site`.
"""
