"""`ampgate setup`: a gateway on a site file that is still to be filled in, and a link to the pages that do so.

The pages are `gateway.web.pages.setup`.
"""
