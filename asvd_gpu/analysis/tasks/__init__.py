"""The three kinds of target, and how a table's column becomes one.

scikit-learn takes a second to load, so the tasks import it only in the methods that need it.
"""
