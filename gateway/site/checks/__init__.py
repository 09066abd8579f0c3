"""What is wrong or doubtful about a site file as a whole, one file for each of its subjects.

May use the site's model and tree.
"""
