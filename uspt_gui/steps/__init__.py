"""The five steps, a folder each: its function, result, warnings, figures and report section. No Qt.

A step imports no later step. The modules beside the folders serve several steps, or none.
"""
