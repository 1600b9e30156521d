"""The workbench's page. `page.py` is its frame, and each tab is a `View` in a module of its own.

Users' text reaches the browser only as the text of an element, or through a template that escapes it.
"""
