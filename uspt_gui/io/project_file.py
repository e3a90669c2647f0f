"""What marks a file as a project. Its contents are a record (see `record_file`) of the experiment."""

from uspt_gui.io.record_file import FileFormat

PROJECT_FORMAT = FileFormat("uSPT project", 2)
PROJECT_SUFFIX = ".uspt"
